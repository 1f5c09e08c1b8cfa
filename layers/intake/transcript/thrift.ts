/* As much of Thrift's compact protocol as it takes to write Parquet's headers. */

/** A value as its type's number and its bytes. */
export interface Thrift {
  type: number;
  bytes: number[];
}

const I32 = 5;
const I64 = 6;
const BINARY = 8;
const LIST = 9;
const STRUCT = 12;

/** Seven bits to a byte, the lowest first. */
export function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  bytes.push(rest);
  return bytes;
}

// The lowest bit is the sign, and no number here is negative.
export const i32 = (value: number): Thrift => ({ type: I32, bytes: varint(value * 2) });
export const i64 = (value: number): Thrift => ({ type: I64, bytes: varint(value * 2) });

export function string(text: string): Thrift {
  const bytes = Buffer.from(text);
  return { type: BINARY, bytes: [...varint(bytes.length), ...bytes] };
}

export function list(items: Thrift[]): Thrift {
  const type = items[0]?.type ?? STRUCT;
  const bytes = items.length < 15 ? [(items.length << 4) | type] : [0xf0 | type, ...varint(items.length)];
  for (const item of items) for (const byte of item.bytes) bytes.push(byte);
  return { type: LIST, bytes };
}

/** Fields by their numbers, which are at most 15. */
export function struct(fields: Record<number, Thrift | undefined>): Thrift {
  const bytes: number[] = [];
  let previous = 0;
  for (const [id, field] of Object.entries(fields)) {
    if (!field) continue;
    bytes.push(((Number(id) - previous) << 4) | field.type);
    for (const byte of field.bytes) bytes.push(byte);
    previous = Number(id);
  }
  bytes.push(0);
  return { type: STRUCT, bytes };
}
