import { FileFault } from '../../base/file-fault.ts';
import { type Blocks, type Peeked, peek } from '../text/blocks.ts';
import { bzip2 } from './bzip2.ts';
import { type Codec, Damaged } from './codec.ts';
import { lz4, snappy } from './hadoop-blocks.ts';
import { deflate, gzip } from './zlib.ts';
import { zstd } from './zstd.ts';

const CODECS = [gzip, zstd, bzip2, deflate, snappy, lz4];

const FREE_BYTES = 100 * 2 ** 20;
const MAX_EXPANSION = 1000;

/** A file's content, and the name of the compression that was taken off it, if any. */
export interface Unpacked extends Peeked {
  compression?: string;
}

/** Takes a file's compression off, and peeks at so many bytes of what is inside. */
export async function unpack(blocks: Blocks, headBytes: number): Promise<Unpacked> {
  const stored = await peek(blocks, headBytes);
  const codec = codecOf(stored.head);
  if (!codec) return stored;
  const content = await peek(unpacked(codec, stored.blocks), headBytes);
  const inner = codecOf(content.head);
  if (inner) throw new FileFault(`is a ${inner.name} inside a ${codec.name}, which cannot be read. Pack it only once.`);
  return { ...content, compression: codec.name };
}

const codecOf = (head: Buffer) => CODECS.find((codec) => codec.recognizes(head));

async function* unpacked(codec: Codec, blocks: Blocks): Blocks {
  let packedBytes = 0;
  let unpackedBytes = 0;
  // In slices, so that the count keeps close to what the codec has used up.
  async function* packed(): Blocks {
    for await (const block of blocks) {
      for (let start = 0; start < block.length; start += 2 ** 16) {
        const slice = block.subarray(start, start + 2 ** 16);
        packedBytes += slice.length;
        yield slice;
      }
    }
  }
  function grown(bytes: number, usedUp = packedBytes): void {
    unpackedBytes += bytes;
    if (unpackedBytes <= FREE_BYTES || unpackedBytes <= MAX_EXPANSION * usedUp) return;
    throw new FileFault(
      `is a ${codec.name} that expands more than 1,000 times, which is over the limit. Unpack it first.`,
    );
  }
  try {
    yield* codec.unpack(packed(), grown);
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
    throw new FileFault(`is a truncated or damaged ${codec.name} (${error.message}). Copy it again.`, { cause: error });
  }
}
