import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Reader } from '../duckdb/reader.ts';
import { type Blocks, peek } from '../intake/text/blocks.ts';
import { asUtf8, decoded, encodingOf } from '../intake/text/encoding.ts';
import { gunzip, isGzip } from '../intake/text/gzip.ts';

const BACKSLASH = 0x5c;

/** A file as plain UTF-8. `path` is the copy. */
export interface TextFile {
  name: string;
  path: string;
  top: string[];
  hasBackslashPair: boolean;
}

export async function asPlainText({ scratch }: Reader, name: string, setting: string): Promise<TextFile> {
  const stored = await peek(createReadStream(name, { highWaterMark: 2 ** 20 }), 2);
  const raw = await peek(isGzip(stored.head) ? gunzip(stored.blocks) : stored.blocks, 4096);
  const encoding = encodingOf(raw.head, setting);
  const { head, blocks } = await peek(encoding ? decoded(raw.blocks, encoding) : mended(raw.blocks), 2 ** 18);
  const path = scratch.file('txt');
  const mark = head.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  let hasBackslashPair = false;
  async function* watched(text: Blocks): Blocks {
    let wasBackslash = false;
    for await (const block of text) {
      hasBackslashPair ||= block.includes('\\\\') || (wasBackslash && block[0] === BACKSLASH);
      wasBackslash = block.at(-1) === BACKSLASH;
      yield block;
    }
  }
  await pipeline(watched(without(mark, blocks)), createWriteStream(path));
  return { name, path, top: head.toString('utf8', mark).split(/\r\n|\r|\n/, 30), hasBackslashPair };
}

async function* mended(blocks: Blocks): Blocks {
  let rest: Buffer = Buffer.alloc(0);
  for await (const block of blocks) {
    const bytes = Buffer.concat([rest, block]);
    const end = bytes.lastIndexOf(0x0a) + 1;
    yield await asUtf8(bytes.subarray(0, end));
    rest = bytes.subarray(end);
  }
  yield await asUtf8(rest);
}

async function* without(firstBytes: number, blocks: Blocks): Blocks {
  let left = firstBytes;
  for await (const block of blocks) {
    yield block.subarray(left);
    left = Math.max(0, left - block.length);
  }
}
