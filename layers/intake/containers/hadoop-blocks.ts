import { ByteReader, type Codec, Damaged, orDamaged } from './codec.ts';

/*
 * Hadoop's framing of snappy and LZ4 has neither a signature nor a checksum. Each block is its unpacked size, and then
 * pieces with their packed sizes, until they have given that much. All sizes are 32 bits, high byte first.
 */

/** Hadoop writes 256 KiB at a time, or a single longer record. */
const MAX_BLOCK_BYTES = 2 ** 28;

/** Unpacks one piece, which may give up to so many bytes. */
type UnpackPiece = (piece: Buffer, maxBytes: number) => Buffer;

export const snappy = hadoopCodec('snappy', async () => (await import('snappyjs')).default.uncompress);

export const lz4 = hadoopCodec('lz4', async () => {
  const { decompressBlock } = (await import('lz4js')).default;
  return (piece, maxBytes) => {
    const target = Buffer.alloc(Math.min(maxBytes, piece.length * 255));
    const end = decompressBlock(piece, target, 0, piece.length, 0);
    // The library checks nothing, and reads a zero wherever the data points outside itself.
    if (end > target.length || piece.readUInt8() >> 4 === 0) throw new Error('a block is longer than it says');
    return target.subarray(0, end);
  };
});

function hadoopCodec(name: string, load: () => Promise<UnpackPiece>): Codec {
  return {
    name,
    recognizes(head) {
      // A file without rows has one block of no bytes.
      if (head.length < 8) return head.toString('hex') === '00000000';
      const size = head.readUInt32BE(0);
      const packedSize = head.readUInt32BE(4);
      if (size === 0 || size > MAX_BLOCK_BYTES || packedSize === 0 || packedSize > Math.min(size * 1.2 + 32, 2 ** 24))
        return false;
      const piece = head.subarray(8);
      if (isSnappyOpening(piece, size)) return name === 'snappy';
      // LZ4 opens with literal bytes too. The bound on the size tells it from UTF-16 text.
      return name === 'lz4' && (piece[0] ?? 0) >> 4 > 0 && packedSize < 2 ** 19;
    },

    async *unpack(blocks, grown) {
      const unpackPiece = await load();
      const reader = new ByteReader(blocks);
      async function takeSize(): Promise<number> {
        const size = (await reader.take(4)).readUInt32BE();
        if (size > MAX_BLOCK_BYTES) throw new Damaged('a block has an impossible size');
        return size;
      }
      try {
        while (!(await reader.isAtEnd())) {
          for (let left = await takeSize(); left > 0; ) {
            const piece = await reader.take(await takeSize());
            const unpacked = orDamaged(() => unpackPiece(piece, left));
            grown(unpacked.length);
            left -= unpacked.length;
            yield unpacked;
          }
        }
      } finally {
        await reader.close();
      }
    },
  };
}

/**
 * A piece of snappy opens with its unpacked size, seven bits to a byte, and then with literal bytes. That size is the
 * block's, unless the block is long enough to have been cut into pieces.
 */
function isSnappyOpening(piece: Buffer, blockSize: number): boolean {
  const last = piece.subarray(0, 5).findIndex((byte) => byte < 0x80);
  const size = piece.subarray(0, last + 1).reduceRight((high, byte) => high * 128 + (byte & 0x7f), 0);
  const isLiteral = ((piece[last + 1] ?? 1) & 3) === 0;
  return isLiteral && (size === blockSize || (size >= 2 ** 15 && size < blockSize && size <= 2 ** 20));
}
