import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Reader } from '../duckdb/reader.ts';
import { LF } from '../intake/text/ascii.ts';
import type { Blocks } from '../intake/text/blocks.ts';
import { startsWith } from '../intake/text/blocks.ts';
import { asUtf8 } from '../intake/text/encoding.ts';
import type { OpenText } from '../intake/text/open-text.ts';

/** A JSON file as plain UTF-8. `path` is the copy. */
export interface TextFile {
  name: string;
  path: string;
}

export async function copyAsUtf8({ scratch }: Reader, name: string, { blocks }: OpenText): Promise<TextFile> {
  const path = scratch.file('txt');
  await pipeline(mended(blocks), createWriteStream(path));
  return { name, path };
}

/** Without a byte-order mark. */
async function* mended(blocks: Blocks): Blocks {
  let rest: Buffer = Buffer.alloc(0);
  const withoutMark = (lines: Buffer) => asUtf8(lines.subarray(startsWith(lines, 'efbbbf') ? 3 : 0));
  for await (const block of blocks) {
    const bytes = Buffer.concat([rest, block]);
    const end = bytes.lastIndexOf(LF) + 1;
    yield await withoutMark(bytes.subarray(0, end));
    rest = bytes.subarray(end);
  }
  yield await withoutMark(rest);
}
