import { existsSync } from 'node:fs';
import { open, readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import pMap from 'p-map';
import { codeOf, InputError } from '../../base/errors.ts';
import { type InputFile, type Inputs, inUrl, isIgnored, isTableLog } from '../../core/ports/inputs.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';

/** Files on this machine. `own` are Millrace's folders, which are no input even when they lie inside one. */
export function localInputs(own: string[]): Inputs {
  async function walk(name: string, relativePath: string, visited: string[], isInTable = false): Promise<InputFile[]> {
    const [id, stats] = await Promise.all([realpath(name), stat(name)]).catch((error) => {
      throw unreadable(name, error);
    });
    if (stats.isFile())
      return [
        {
          id,
          name,
          relativePath: relativePath || basename(name),
          size: stats.size,
          modifiedAt: Math.floor(stats.mtimeMs),
        },
      ];
    // A link may lead back to a folder above it.
    if (!stats.isDirectory() || (relativePath && visited.includes(id))) return [];
    const entries = await readdir(name, { withFileTypes: true }).catch((error) => {
      throw unreadable(name, error);
    });
    const isWhole = isInTable || entries.some((entry) => isTableLog(entry.name));
    const enter = (entry: string) =>
      walk(join(name, entry), relativePath ? `${relativePath}/${entry}` : entry, [...visited, id], isWhole);
    const wanted = entries.flatMap((entry) =>
      isWhole || !isIgnored(entry.name + (entry.isDirectory() ? '/' : '')) ? entry.name : [],
    );
    return (await pMap(wanted, enter, SMALL_OBJECTS)).flat();
  }

  return {
    find: async (path) => walk(path, '', await Promise.all(own.map((folder) => realpath(folder).catch(() => folder)))),
    has: async (path) => existsSync(path),
    resolve: (path) => realpath(path).catch(() => undefined),
    urlOf: (id) => `file://${inUrl(id)}`,
    async *read(id, range) {
      try {
        yield* blocksOf(id, range);
      } catch (error) {
        throw unreadable(id, error);
      }
    },
  };
}

const BLOCK_BYTES = 2 ** 21;

/**
 * A range is held whole anyway, so it comes as one block. Each block is read while the one before it is in use. It ends
 * at a line feed if it can, so that the scan need not copy it to join a record's halves.
 */
async function* blocksOf(path: string, range?: { start: number; end: number }): AsyncIterable<Buffer> {
  const file = await open(path);
  async function read(start: number, bytes: number): Promise<Buffer> {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafeSlow(bytes), 0, bytes, start);
    const isCut = !range && bytesRead === bytes;
    return buffer.subarray(0, (isCut && buffer.lastIndexOf('\n') + 1) || bytesRead);
  }
  try {
    const { start, end } = range ?? { start: 0, end: Number.POSITIVE_INFINITY };
    const size = range ? end - start : Math.min((await file.stat()).size + 1, BLOCK_BYTES);
    let block = await read(start, size);
    for (let at = start + block.length; block.length > 0; at += block.length) {
      const next = read(at, Math.min(size, end - at));
      next.catch(() => undefined);
      yield block;
      block = await next;
    }
  } finally {
    await file.close();
  }
}

function unreadable(path: string, error: unknown): unknown {
  const code = codeOf(error);
  return code ? new InputError(`${path} cannot be read (${code}).`, { fileId: path, cause: error }) : error;
}
