import { BACKSLASH, QUOTE, SPACE } from './records.ts';

const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
/** From this length on, a number's digits decide whether it fits 64 bits. */
const LONG_DIGITS = 19;

const isDigit = (byte = 0) => byte >= ZERO && byte <= NINE;

/**
 * A 53-bit hash of a JSON text without what cannot bear on its types: the content of string values and the digits of
 * numbers. Records with one skeleton have one schema, so inference need parse only one of them.
 */
export function skeletonOf(bytes: Buffer, start: number, end: number): number {
  let low = 0x811c9dc5 | 0;
  let high = 0x2545f491;
  for (let at = start; at < end; ) {
    const first = bytes[at] ?? 0;
    let next = at + 1;
    let hashedEnd = next;
    let mark = 0;
    if (first === QUOTE) {
      while (next < end && bytes[next] !== QUOTE) next += bytes[next] === BACKSLASH ? 2 : 1;
      const isEmpty = next++ === at + 1;
      while (next < end && (bytes[next] ?? 0) <= SPACE) next++;
      if (isEmpty || bytes[next] === COLON) hashedEnd = next;
    } else if (isDigit(first)) {
      while (next < end && isDigit(bytes[next])) next++;
      hashedEnd = next - at >= LONG_DIGITS ? next : at;
      mark = ZERO;
    }
    for (; at < hashedEnd; at++) {
      low = Math.imul(low ^ (bytes[at] ?? 0), 0x01000193);
      high = Math.imul(high ^ (bytes[at] ?? 0), 0x5bd1e995) ^ (high >>> 15);
    }
    low = Math.imul(low ^ mark, 0x01000193);
    at = next;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
