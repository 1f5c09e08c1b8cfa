import type { XXHashAPI } from 'xxhash-wasm';
import { FileFault } from '../../base/file-fault.ts';
import type { Blocks } from '../text/blocks.ts';
import { ByteReader, type Codec, Damaged, type Grown, orDamaged } from './codec.ts';

/* The library unpacks, but checks no checksum. So the frames are walked here, as RFC 8878 lays them out. */

const MAGIC = 0xfd2fb528;
const isSkippable = (magic: number) => magic >>> 4 === 0x184d2a5;
const RUN_LENGTH_BLOCK = 1;
/** zstd's own limit, unless it is told otherwise. */
const MAX_WINDOW_LOG = 27;

export const zstd: Codec = {
  name: 'zstd',
  recognizes: (head) => head.length >= 4 && (head.readUInt32LE() === MAGIC || isSkippable(head.readUInt32LE())),

  async *unpack(blocks, grown) {
    const reader = new ByteReader(blocks);
    try {
      while (!(await reader.isAtEnd())) {
        const magic = await reader.take(4);
        if (isSkippable(magic.readUInt32LE())) await reader.take((await reader.take(4)).readUInt32LE());
        else if (magic.readUInt32LE() === MAGIC) yield* unpackFrame(reader, magic, grown);
        else throw new Damaged('something follows its last frame');
      }
    } finally {
      await reader.close();
    }
  },
};

let hashes: Promise<XXHashAPI> | undefined;

async function* unpackFrame(reader: ByteReader, magic: Buffer, grown: Grown): Blocks {
  const { Decompress } = await import('fzstd');
  hashes ??= import('xxhash-wasm').then((library) => library.default());
  const hash = (await hashes).create64();
  const unpacked: Buffer[] = [];
  const frame = new Decompress((block) => {
    grown(block.length);
    hash.update(block);
    unpacked.push(Buffer.from(block));
  });

  const { header, hasChecksum } = await readHeader(reader);
  let before = [magic, header];
  for (let isLast = false; !isLast; before = []) {
    const blockHeader = await reader.take(3);
    const bits = blockHeader.readUIntLE(0, 3);
    isLast = (bits & 1) === 1;
    const content = await reader.take(((bits >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : bits >> 3);
    const checksum = await reader.take(isLast && hasChecksum ? 4 : 0);
    orDamaged(() => frame.push(Buffer.concat([...before, blockHeader, content, checksum]), isLast));
    if (checksum.length > 0 && BigInt(checksum.readUInt32LE()) !== BigInt.asUintN(32, hash.digest()))
      throw new Damaged('incorrect data check');
    yield* unpacked.splice(0);
  }
}

async function readHeader(reader: ByteReader): Promise<{ header: Buffer; hasChecksum: boolean }> {
  const descriptor = await reader.take(1);
  const flags = descriptor.readUInt8();
  const isSingleSegment = (flags & 0x20) !== 0;
  const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][flags >> 6] ?? 0;
  const unreadable = (what: string) =>
    new FileFault(`is a zstd file with ${what}, which cannot be read. Pack it without.`);
  if ((flags & 3) !== 0) throw unreadable('a dictionary');

  const window = await reader.take(isSingleSegment ? 0 : 1);
  const size = await reader.take(sizeBytes);
  const windowLog = isSingleSegment
    ? Math.log2(Number(Buffer.concat([size], 8).readBigUInt64LE()))
    : 10 + (window.readUInt8() >> 3);
  if (windowLog > MAX_WINDOW_LOG) throw unreadable('a window of over 128 MiB (--long)');
  return { header: Buffer.concat([descriptor, window, size]), hasChecksum: (flags & 4) !== 0 };
}
