import { BACKSLASH, COLON, CR, LF, MINUS, NINE, PLUS, POINT, QUOTE, SMALL_E, SPACE, TAB, ZERO } from './ascii.ts';

/*
 * Finds where the tokens of plain JSON end. Plain JSON is standard JSON without the few spellings that parsers read in
 * different ways. For anything else, valid or not, each function gives NOT_PLAIN, and DuckDB must be asked.
 */

export const NOT_PLAIN = -1;

/** An integer with more digits does not fit 64 bits, and one with so many may not if it starts with a 9. */
const MOST_DIGITS = 19;
/** DuckDB refuses half of a surrogate pair that stands alone. */
const ESCAPE =
  /^\\(?:["\\/bfnrt]|u(?![dD][89a-fA-F])[\da-fA-F]{4}|u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2})/;

export function skipSpace(bytes: Buffer, from: number, end: number): number {
  let at = from;
  for (; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (byte > SPACE || (byte !== SPACE && byte !== LF && byte !== CR && byte !== TAB)) break;
  }
  return at;
}

/** Past the closing quote of the string that opens here. */
export function endOfString(bytes: Buffer, opening: number, end: number, mayEscape: boolean): number {
  for (let at = opening + 1; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === QUOTE) return at + 1;
    if (byte < SPACE) break;
    if (byte !== BACKSLASH) continue;
    const [escaped] = (mayEscape && ESCAPE.exec(bytes.toString('latin1', at, at + 12))) || [];
    if (!escaped) break;
    at += escaped.length - 1;
  }
  return NOT_PLAIN;
}

function endOfDigits(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && (bytes[at] ?? 0) >= ZERO && (bytes[at] ?? 0) <= NINE) at++;
  return at;
}

/** Past the sign and the whole digits of the number that starts here. */
export function endOfInteger(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  const after = endOfDigits(bytes, first, end);
  if (after === first || after - first > MOST_DIGITS) return NOT_PLAIN;
  if (after - first === MOST_DIGITS && bytes[first] === NINE) return NOT_PLAIN;
  if (bytes[first] !== ZERO) return after;
  const isMinusZero = first > start && bytes[after] !== POINT;
  return after > first + 1 || isMinusZero ? NOT_PLAIN : after;
}

/** Past the point and the decimal places that follow an integer, if there are any. */
export function endOfFraction(bytes: Buffer, afterInteger: number, end: number): number {
  if (afterInteger === NOT_PLAIN || afterInteger === end || bytes[afterInteger] !== POINT) return afterInteger;
  const after = endOfDigits(bytes, afterInteger + 1, end);
  return after > afterInteger + 1 ? after : NOT_PLAIN;
}

/** Past the exponent that follows a number's digits, if there is one. With three digits it may be too large. */
export function endOfExponent(bytes: Buffer, afterDigits: number, end: number): number {
  if (afterDigits === NOT_PLAIN || afterDigits === end || ((bytes[afterDigits] ?? 0) | 0x20) !== SMALL_E)
    return afterDigits;
  const sign = bytes[afterDigits + 1];
  const first = afterDigits + (sign === PLUS || sign === MINUS ? 2 : 1);
  const after = endOfDigits(bytes, first, end);
  return after > first && after - first <= 2 ? after : NOT_PLAIN;
}

const WORDS = new Map(['true', 'false', 'null'].map((word) => [word.charCodeAt(0), Buffer.from(word)]));

/** Past the true, false or null that starts here. */
export function endOfWord(bytes: Buffer, start: number, end: number): number {
  const word = WORDS.get(bytes[start] ?? 0);
  return word && standsAt(bytes, start, end, word) ? start + word.length : NOT_PLAIN;
}

export const startsWord = (byte: number) => byte > COLON;
export const startsNull = (byte: number) => byte === 0x6e;

export function standsAt(bytes: Buffer, start: number, end: number, sought: Buffer): boolean {
  const { length } = sought;
  if (start + length > end) return false;
  for (let n = 0; n < length; n++) if (bytes[start + n] !== sought[n]) return false;
  return true;
}
