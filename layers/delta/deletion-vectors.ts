import { randomUUID } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { exactPath } from '../duckdb/files.ts';
import type { Scratch } from '../duckdb/scratch.ts';
import type { Sql } from '../sql/sql.ts';
import { sql } from '../sql/sql.ts';
import { type DeletionVector, damaged, unsupported } from './actions.ts';

/** Gives some bytes of a vector's file. */
type ReadRange = (range: { start: number; end: number }) => Promise<Buffer>;

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_LETTERS = 20;
const PORTABLE_FORMAT = 1681511377;
const FILE_FORMAT = 1;
const POSITIONS_PER_WRITE = 2 ** 16;

const damagedVector = () => damaged('has a damaged deletion vector');

/** The URI of a vector's file. Undefined if it stands in the log. */
export function vectorPath({ storageType, pathOrInlineDv: text }: DeletionVector): string | undefined {
  if (storageType !== 'u') return storageType === 'p' ? text : undefined;
  const folder = text.slice(0, -UUID_LETTERS);
  const digits = fromZ85(text.slice(-UUID_LETTERS)).toString('hex');
  const uuid = digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return `${folder && `${encodeURIComponent(folder)}/`}deletion_vector_${uuid}.bin`;
}

/** The positions of the deleted rows in their file, from 0 and in order. */
export async function deletedRows(vector: DeletionVector, read: ReadRange): Promise<Uint32Array> {
  const { storageType, pathOrInlineDv, sizeInBytes, cardinality } = vector;
  const bytes =
    storageType === 'i' ? fromZ85(pathOrInlineDv).subarray(0, sizeInBytes) : await storedBytes(vector, read);
  if (bytes.length < 12) throw damagedVector();
  if (bytes.readUInt32LE(0) !== PORTABLE_FORMAT) throw unsupported('a deletion vector in an unknown format');

  // There is one bitmap for each 2^32 rows, behind its number. No Parquet file is so long that it needs a second.
  const bitmaps = bytes.readBigUInt64LE(4);
  if (bitmaps === 0n && cardinality === 0) return new Uint32Array();
  if (bitmaps !== 1n || bytes.length < 16 || bytes.readUInt32LE(12) !== 0) throw damagedVector();
  const positions = await positionsIn(bytes.subarray(16));
  if (positions.length !== cardinality) throw damagedVector();
  return positions;
}

/** A new vector of these positions, and the bytes of its file. */
export async function vectorOf(positions: Uint32Array): Promise<{ vector: DeletionVector; file: Buffer }> {
  const bitmap = await emptyBitmap();
  try {
    bitmap.addMany(positions).runOptimize();
    const head = Buffer.alloc(16);
    head.writeUInt32LE(PORTABLE_FORMAT);
    head.writeBigUInt64LE(1n, 4);
    const bytes = Buffer.concat([head, bitmap.serialize('portable')]);

    const file = Buffer.alloc(bytes.length + 9, FILE_FORMAT);
    file.writeUInt32BE(bytes.length, 1);
    bytes.copy(file, 5);
    file.writeUInt32BE(crc32(bytes), bytes.length + 5);
    const pathOrInlineDv = toZ85(Buffer.from(randomUUID().replaceAll('-', ''), 'hex'));
    return {
      vector: { storageType: 'u', pathOrInlineDv, offset: 1, sizeInBytes: bytes.length, cardinality: bitmap.size },
      file,
    };
  } finally {
    bitmap.dispose();
  }
}

/** For DuckDB: positions in some files, as `file_no` and `row_no`. A file's number is its place in the list. */
export async function positionsTable(scratch: Scratch, files: (Uint32Array | undefined)[]): Promise<Sql> {
  const path = scratch.file('csv');
  for (const [n, positions = new Uint32Array()] of files.entries()) {
    for (let start = 0; start < positions.length; start += POSITIONS_PER_WRITE)
      await appendFile(path, `${n},${positions.subarray(start, start + POSITIONS_PER_WRITE).join(`\n${n},`)}\n`);
  }
  return sql`
    read_csv(
      ${exactPath(path)}, columns = {file_no: 'bigint', row_no: 'bigint'},
      header = false, auto_detect = false, hive_partitioning = false
    )`;
}

/** In its file, a vector stands between its length and its checksum. */
async function storedBytes({ offset, sizeInBytes }: DeletionVector, read: ReadRange): Promise<Buffer> {
  const start = offset ?? 0;
  const framed = await read({ start, end: start + sizeInBytes + 8 });
  const bytes = framed.subarray(4, -4);
  const isWhole = framed.length === sizeInBytes + 8 && framed.readUInt32BE(0) === sizeInBytes;
  if (!isWhole || framed.readUInt32BE(sizeInBytes + 4) !== crc32(bytes)) throw damagedVector();
  return bytes;
}

/** It must be disposed of. */
async function emptyBitmap() {
  // This build holds its WebAssembly, so that it can be bundled.
  const { RoaringBitmap32, roaringLibraryInitialize } = await import('roaring-wasm/browser');
  await roaringLibraryInitialize();
  return new RoaringBitmap32();
}

async function positionsIn(bytes: Buffer): Promise<Uint32Array> {
  const bitmap = await emptyBitmap();
  try {
    return bitmap.deserialize(bytes, 'portable').toUint32Array();
  } catch {
    throw damagedVector();
  } finally {
    bitmap.dispose();
  }
}

/** Five letters stand for four bytes. */
function fromZ85(text: string): Buffer {
  const digits = Array.from(text, (letter) => Z85.indexOf(letter));
  if (digits.length % 5 !== 0 || digits.includes(-1)) throw damagedVector();
  const bytes = Buffer.alloc((digits.length / 5) * 4);
  for (let group = 0; group < digits.length / 5; group++) {
    const value = digits.slice(group * 5, group * 5 + 5).reduce((sum, digit) => sum * 85 + digit);
    if (value >= 2 ** 32) throw damagedVector();
    bytes.writeUInt32BE(value, group * 4);
  }
  return bytes;
}

function toZ85(bytes: Buffer): string {
  const groups = Array.from({ length: bytes.length / 4 }, (_, group) => bytes.readUInt32BE(group * 4));
  return groups.flatMap((value) => [4, 3, 2, 1, 0].map((place) => Z85[Math.floor(value / 85 ** place) % 85])).join('');
}
