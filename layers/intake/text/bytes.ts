import { SPACE } from './ascii.ts';

/** A text, with a view through which it is read four bytes at a time. That is several times as quick. */
export interface Bytes {
  buffer: Buffer;
  view: DataView;
}

export const bytesOf = (buffer: Buffer): Bytes => ({
  buffer,
  view: new DataView(buffer.buffer, buffer.byteOffset, buffer.length),
});

const [NO_BREAK_LEAD, NO_BREAK_TRAIL] = Buffer.from('\u00a0');

/** Whether a stretch of UTF-8 starts or ends with white space. */
export function isPadded(bytes: Buffer, start: number, end: number): boolean {
  if (end === start) return false;
  const first = bytes[start] ?? 0;
  const last = bytes[end - 1] ?? 0;
  if (first <= SPACE || last <= SPACE) return true;
  return (
    (first === NO_BREAK_LEAD && bytes[start + 1] === NO_BREAK_TRAIL) ||
    (last === NO_BREAK_TRAIL && bytes[end - 2] === NO_BREAK_LEAD)
  );
}
