import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import type { Inputs } from '../../core/ports/inputs.ts';
import { type DeletionVector, damaged, unsupported } from './actions.ts';

/** With the id of the file that holds it, unless it stands in the log itself. */
export interface LocatedVector extends DeletionVector {
  fileId?: string;
}

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_LETTERS = 20;
const PORTABLE_FORMAT = 1681511377;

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
export async function deletedRows(inputs: Inputs, vector: LocatedVector): Promise<Uint32Array> {
  const { fileId, pathOrInlineDv, sizeInBytes, cardinality } = vector;
  const bytes = fileId ? await storedBytes(inputs, fileId, vector) : fromZ85(pathOrInlineDv).subarray(0, sizeInBytes);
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

/** In its file, a vector stands between its length and its checksum. */
async function storedBytes(inputs: Inputs, fileId: string, { offset, sizeInBytes }: DeletionVector): Promise<Buffer> {
  const start = offset ?? 0;
  const framed = await buffer(inputs.read(fileId, { start, end: start + sizeInBytes + 8 }));
  const bytes = framed.subarray(4, -4);
  const isWhole = framed.length === sizeInBytes + 8 && framed.readUInt32BE(0) === sizeInBytes;
  if (!isWhole || framed.readUInt32BE(sizeInBytes + 4) !== crc32(bytes)) throw damagedVector();
  return bytes;
}

async function positionsIn(bytes: Buffer): Promise<Uint32Array> {
  // This build holds its WebAssembly, so that it can be bundled.
  const { RoaringBitmap32, roaringLibraryInitialize } = await import('roaring-wasm/browser');
  await roaringLibraryInitialize();
  const bitmap = new RoaringBitmap32();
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
