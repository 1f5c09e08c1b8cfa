import { BACKSLASH, CR, LF, QUOTE, SPACE, TAB } from './records.ts';

/*
 * Finds where the tokens of plain JSON end. Plain JSON is standard JSON without the few spellings that parsers read in
 * different ways. For anything else, valid or not, each function gives NOT_PLAIN, and DuckDB must be asked.
 */

export const NOT_PLAIN = -1;

export const OPENING_BRACE = 0x7b;
export const CLOSING_BRACE = 0x7d;
export const OPENING_BRACKET = 0x5b;
export const CLOSING_BRACKET = 0x5d;
export const COMMA = 0x2c;
export const COLON = 0x3a;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;

/** A longer integer may not fit 64 bits. */
const MOST_DIGITS = 18;
/** Half of a surrogate pair is left out, as DuckDB refuses one that stands alone. */
const ESCAPE = /^\\(?:["\\/bfnrt]|u(?![dD][89a-fA-F])[\da-fA-F]{4})/;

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
    if (!mayEscape || !ESCAPE.test(bytes.toString('latin1', at, at + 6))) break;
    at++;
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
  if (bytes[first] !== ZERO) return after;
  const isMinusZero = first > start && bytes[after] !== POINT;
  return after > first + 1 || isMinusZero ? NOT_PLAIN : after;
}

/** Past the point and the decimal places that follow an integer, if there are any. An exponent is not plain. */
export function endOfFraction(bytes: Buffer, afterInteger: number, end: number): number {
  if (afterInteger === NOT_PLAIN || afterInteger === end || bytes[afterInteger] !== POINT) return afterInteger;
  const after = endOfDigits(bytes, afterInteger + 1, end);
  return after > afterInteger + 1 ? after : NOT_PLAIN;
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
