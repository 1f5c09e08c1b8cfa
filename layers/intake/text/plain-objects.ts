import { CLOSING_BRACE, CLOSING_BRACKET, COLON, COMMA, OPENING_BRACE, OPENING_BRACKET, QUOTE } from './ascii.ts';
import {
  endOfFraction,
  endOfInteger,
  endOfString,
  endOfWord,
  NOT_PLAIN,
  skipSpace,
  standsAt,
  startsNull,
  startsWord,
} from './plain-json.ts';

/** A key as it was written, with its quotes, and which of the wanted ones it is; -1 if none. */
interface Key {
  bytes: Buffer;
  wanted: number;
}

/** A member to find. Its name is in lower case, and matches in any. */
interface Wanted {
  name: string;
  /** Its value may be a list or an object, which is then given as it was written. */
  mayBeNested?: boolean;
}

const MAX_DEPTH = 32;

const opensNesting = (byte: number | undefined) => byte === OPENING_BRACE || byte === OPENING_BRACKET;

function endOfScalar(bytes: Buffer, start: number, end: number, mayEscape: boolean): number {
  const first = bytes[start] ?? 0;
  if (first === QUOTE) return endOfString(bytes, start, end, mayEscape);
  return startsWord(first) ? endOfWord(bytes, start, end) : endOfFraction(bytes, endOfInteger(bytes, start, end), end);
}

/** Past the list or the object that opens here. */
function endOfNested(bytes: Buffer, opening: number, end: number, depth: number): number {
  const closing = bytes[opening] === OPENING_BRACE ? CLOSING_BRACE : CLOSING_BRACKET;
  let at = skipSpace(bytes, opening + 1, end);
  if (bytes[at] === closing) return at + 1;
  while (at < end && depth < MAX_DEPTH) {
    if (closing === CLOSING_BRACE) {
      const afterKey = bytes[at] === QUOTE ? endOfString(bytes, at, end, true) : NOT_PLAIN;
      if (afterKey === NOT_PLAIN) break;
      at = skipSpace(bytes, afterKey, end);
      if (bytes[at] !== COLON) break;
      at = skipSpace(bytes, at + 1, end);
    }
    at = opensNesting(bytes[at]) ? endOfNested(bytes, at, end, depth + 1) : endOfScalar(bytes, at, end, true);
    if (at === NOT_PLAIN) break;
    at = skipSpace(bytes, at, end);
    if (bytes[at] === closing) return at + 1;
    if (bytes[at] !== COMMA) break;
    at = skipSpace(bytes, at + 1, end);
  }
  return NOT_PLAIN;
}

/** Finds some members' values in objects of plain JSON whose own keys and strings have no escapes. */
export class PlainObjects {
  /** For each wanted key, where its value's text lies in the last object. It is empty if it was absent or null. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly #wanted: Wanted[];
  /** Those of the last object, in their order, which the next is likely to have too. */
  readonly #keys: Key[] = [];

  constructor(wanted: Wanted[]) {
    this.#wanted = wanted;
    this.starts = new Int32Array(wanted.length);
    this.ends = new Int32Array(wanted.length);
  }

  /** False if the text is anything but such an object. Of two equal keys the last one counts. */
  read(bytes: Buffer, start: number, end: number): boolean {
    if (bytes[start] !== OPENING_BRACE || bytes[end - 1] !== CLOSING_BRACE) return false;
    for (let n = 0; n < this.starts.length; n++) this.starts[n] = this.ends[n] = 0;
    for (let at = start, position = 0; at < end - 1; position++) {
      at = skipSpace(bytes, at + 1, end);
      const key = this.#keyAt(bytes, at, end, position);
      if (!key) return false;
      at = skipSpace(bytes, at + key.bytes.length, end);
      if (bytes[at] !== COLON) return false;
      at = this.#value(bytes, skipSpace(bytes, at + 1, end), end, key.wanted);
      if (at === NOT_PLAIN) return false;
      at = skipSpace(bytes, at, end);
      if (bytes[at] !== COMMA) return at === end - 1;
    }
    return false;
  }

  #keyAt(bytes: Buffer, at: number, end: number, position: number): Key | undefined {
    const expected = this.#keys[position];
    if (expected && standsAt(bytes, at, end, expected.bytes)) return expected;
    const known = this.#keys.find((key) => standsAt(bytes, at, end, key.bytes));
    const key = known ?? this.#newKey(bytes, at, end);
    if (key) this.#keys[position] = key;
    return key;
  }

  #newKey(bytes: Buffer, at: number, end: number): Key | undefined {
    const after = bytes[at] === QUOTE ? endOfString(bytes, at, end, false) : NOT_PLAIN;
    const text = after === NOT_PLAIN ? '' : bytes.toString('latin1', at, after);
    // Outside ASCII, which letters are the same is for DuckDB to say.
    if (!/^[ -~]+$/.test(text)) return undefined;
    const key = text.slice(1, -1).toLowerCase();
    return { bytes: Buffer.from(text), wanted: this.#wanted.findIndex(({ name }) => name === key) };
  }

  #value(bytes: Buffer, start: number, end: number, wanted: number): number {
    const first = bytes[start] ?? 0;
    const quotes = first === QUOTE ? 1 : 0;
    const isNested = opensNesting(first);
    if (isNested && wanted >= 0 && !this.#wanted[wanted]?.mayBeNested) return NOT_PLAIN;
    const after = isNested ? endOfNested(bytes, start, end, 0) : endOfScalar(bytes, start, end, false);
    if (wanted >= 0) {
      this.starts[wanted] = start + quotes;
      this.ends[wanted] = startsNull(first) ? start : after - quotes;
    }
    return after;
  }
}
