import { createHash } from 'node:crypto';
import { crc32 as zlibCrc32 } from 'node:zlib';

export const crc32 = (hex: string) => zlibCrc32(Buffer.from(hex, 'hex'));

export function sha2(hex: string, bits: string): string | undefined {
  if (!['0', '224', '256', '384', '512'].includes(bits)) return undefined;
  return createHash(`sha${Number(bits) || 256}`)
    .update(hex, 'hex')
    .digest('hex');
}

/** Spark hashes a row's values one after another, each with the last hash as its seed. Each is `kind:text`. */
function bytesOfEach(values: string): Buffer[] {
  const tagged: (string | null)[] = JSON.parse(values);
  return tagged.flatMap((value) => {
    if (value === null) return [];
    const [kind, text = ''] = value.split(':');
    if (kind === 'bytes') return Buffer.from(text, 'hex');
    const bytes = Buffer.alloc(kind === 'int' || kind === 'float' ? 4 : 8);
    const number = Number(text.replace('inf', 'Infinity')) + 0;
    if (kind === 'int') bytes.writeInt32LE(number);
    else if (kind === 'float') bytes.writeFloatLE(number);
    else if (kind === 'double') bytes.writeDoubleLE(number);
    else bytes.writeBigInt64LE(BigInt(text.replace('.', '')));
    return bytes;
  });
}

/** Murmur3, but for the bytes past the last whole word, which Spark mixes in one by one. */
export function murmur3(values: string): number {
  const rotate = (word: number, bits: number) => (word << bits) | (word >>> (32 - bits));
  return bytesOfEach(values).reduce((seed, bytes) => {
    let hash = seed;
    for (let at = 0; at < bytes.length; ) {
      const isWord = at + 4 <= bytes.length;
      const word = isWord ? bytes.readInt32LE(at) : bytes.readInt8(at);
      hash =
        (Math.imul(rotate(hash ^ Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593), 13), 5) + 0xe6546b64) |
        0;
      at += isWord ? 4 : 1;
    }
    hash ^= bytes.length;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return hash ^ (hash >>> 16);
  }, 42);
}

const P1 = 0x9e3779b185ebca87n;
const P2 = 0xc2b2ae3d27d4eb4fn;
const P3 = 0x165667b19e3779f9n;
const P4 = 0x85ebca77c2b2ae63n;
const P5 = 0x27d4eb2f165667c5n;
const u64 = (value: bigint) => BigInt.asUintN(64, value);
const rotate64 = (value: bigint, bits: bigint) => u64((u64(value) << bits) | (u64(value) >> (64n - bits)));
const mix = (state: bigint, word: bigint) => u64(rotate64(state + word * P2, 31n) * P1);

export function xxhash64(values: string): bigint {
  const last = bytesOfEach(values).reduce((seed, bytes) => {
    let at = 0;
    let hash = seed + P5;
    if (bytes.length >= 32) {
      let lanes = [seed + P1 + P2, seed + P2, seed, seed - P1];
      for (; at + 32 <= bytes.length; at += 32)
        lanes = lanes.map((lane, n) => mix(lane, bytes.readBigUInt64LE(at + 8 * n)));
      hash = lanes.reduce((sum, lane, n) => sum + rotate64(lane, [1n, 7n, 12n, 18n][n] ?? 0n), 0n);
      hash = lanes.reduce((state, lane) => (u64(state) ^ mix(0n, lane)) * P1 + P4, hash);
    }
    hash = u64(hash + BigInt(bytes.length));
    for (; at + 8 <= bytes.length; at += 8)
      hash = u64(rotate64(hash ^ mix(0n, bytes.readBigUInt64LE(at)), 27n) * P1 + P4);
    for (; at + 4 <= bytes.length; at += 4)
      hash = u64(rotate64(hash ^ u64(BigInt(bytes.readUInt32LE(at)) * P1), 23n) * P2 + P3);
    for (; at < bytes.length; at++) hash = u64(rotate64(hash ^ u64(BigInt(bytes.readUInt8(at)) * P5), 11n) * P1);
    hash = u64((hash ^ (hash >> 33n)) * P2);
    hash = u64((hash ^ (hash >> 29n)) * P3);
    return hash ^ (hash >> 32n);
  }, 42n);
  return BigInt.asIntN(64, last);
}
