import { FileFault } from '../../base/file-fault.ts';
import { MAX_JSON_DEPTH } from '../../base/limits.ts';
import {
  BACKSLASH,
  CLOSING_BRACE,
  CLOSING_BRACKET,
  COLON,
  COMMA,
  CR,
  LF,
  OPENING_BRACE,
  OPENING_BRACKET,
  QUOTE,
  SPACE,
} from './ascii.ts';
import { lineEndsIn, type Position, type Visit } from './records.ts';

const MAX_JSON_BYTES = 256 * 2 ** 20;
/** A line up to this size is taken without a look inside, and cannot be nested deeply enough to harm a parser. */
const SHORT_LINE_BYTES = 4096;

const INCOMPLETE = -1;

/** A JSON `null` in a record's place only says that an earlier record was deleted. */
export const isTombstone = (bytes: Buffer, start: number, end: number) =>
  end - start === 4 && bytes.toString('latin1', start, end) === 'null';

const isPunctuation = (byte?: number) => byte === COMMA || byte === CLOSING_BRACKET || byte === CLOSING_BRACE;

/**
 * Finds the records of one document, a top-level array, JSON Lines, or documents one after another. It finds only where
 * they end: whether they are valid is for staging to say. Brackets and commas between records are passed over, so a
 * scan can start at any record, also inside an array.
 */
export function scanJson(
  bytes: Buffer,
  { firstLine, isEnd }: { firstLine: number; isEnd: boolean },
  visit: Visit,
): Position {
  const { length } = bytes;
  const find = (sought: number, from: number) => {
    const found = bytes.indexOf(sought, from);
    return found < 0 ? length : found;
  };
  const findJoin = joinFinder(bytes);
  let nextLf = -1;
  let nextCr = -1;
  let nextJoin = -1;
  let offset = 0;
  let line = firstLine;

  while (offset < length) {
    const byte = bytes[offset] ?? 0;
    if (!isEnd && length - offset < 3) break;
    if (byte === 0xef && bytes[offset + 1] === 0xbb && bytes[offset + 2] === 0xbf) offset += 3;
    else if (byte <= SPACE || byte === OPENING_BRACKET || isPunctuation(byte)) {
      if (byte === LF || (byte === CR && bytes[offset + 1] !== LF)) line++;
      offset++;
    } else {
      if (nextLf < offset) nextLf = find(LF, offset);
      if (nextCr < offset) nextCr = find(CR, offset);
      if (nextJoin < offset) nextJoin = findJoin(offset);
      const lineEnd = Math.min(nextLf, nextCr);
      let following = lineEnd;
      while (following < length && (bytes[following] ?? 0) <= SPACE) following++;
      const isShort = lineEnd - offset <= SHORT_LINE_BYTES;
      if (isShort && following === length && !isEnd && length - offset < MAX_JSON_BYTES) break;
      // Valid JSON can go on after a } only with a comma or a closing bracket. Otherwise the line is a record of its
      // own.
      const isOwnLine =
        isShort &&
        lineEnd < length &&
        nextJoin > lineEnd &&
        bytes[lineEnd - 1] === CLOSING_BRACE &&
        !isPunctuation(bytes[following]);

      const found =
        byte !== OPENING_BRACE
          ? endOfOther(bytes, offset, lineEnd, isEnd)
          : isOwnLine
            ? lineEnd
            : endOfObject(bytes, offset, isEnd, line);
      if ((found === INCOMPLETE ? length : found) - offset > MAX_JSON_BYTES) {
        throw new FileFault(`has a JSON record at line ${line} that is over the limit of 256 MiB.`);
      }
      if (found === INCOMPLETE) break;
      let end = found;
      while (end > offset + 1 && (bytes[end - 1] ?? 0) <= SPACE) end--;
      if (byte === OPENING_BRACE || !isTombstone(bytes, offset, end)) visit(offset, end, line, end > lineEnd);
      if (end > lineEnd) line += lineEndsIn(bytes, lineEnd, end);
      offset = end;
    }
  }
  return { offset, line };
}

/** Throws if a whole record is nested too deep. */
export function checkDepth(record: Buffer, line: number): void {
  endOfObject(record, 0, true, line);
}

/** Finds the next sign that a line may hold several documents. */
function joinFinder(bytes: Buffer): (from: number) => number {
  // One byte is found much sooner than two, of which the first is common.
  const joins = ['}{', '} ', '}\t'].map((sign) => ({
    sign,
    at: bytes.includes(sign.charCodeAt(1)) ? -1 : bytes.length,
  }));
  return (from) => {
    for (const join of joins.filter(({ at }) => at < from)) {
      const found = bytes.indexOf(join.sign, from);
      join.at = found < 0 ? bytes.length : found;
    }
    return Math.min(...joins.map(({ at }) => at));
  };
}

/**
 * An object that is cut off ends where the next one plainly starts: at a { that begins a line, no deeper than the
 * object itself is indented, where no value can stand.
 */
function endOfObject(bytes: Buffer, start: number, isEnd: boolean, line: number): number {
  const open: number[] = [];
  let previous = 0;
  let indent = -1;
  let innerIndent = 1;
  let firstRival = INCOMPLETE;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte <= SPACE) {
      indent = byte === LF || byte === CR ? 0 : indent < 0 ? indent : indent + 1;
      continue;
    }
    if (previous === OPENING_BRACE && open.length === 1 && indent > 0) innerIndent = indent;
    if (byte === OPENING_BRACE && indent >= 0 && indent < innerIndent) {
      if (firstRival === INCOMPLETE) firstRival = at;
      const takesValue =
        previous === COLON || previous === OPENING_BRACKET || (previous === COMMA && open.at(-1) === OPENING_BRACKET);
      if (!takesValue) return firstRival;
    }
    if (byte === QUOTE) at = endOfString(bytes, at);
    else if (byte === OPENING_BRACE || byte === OPENING_BRACKET) {
      if (open.push(byte) > MAX_JSON_DEPTH)
        throw new FileFault(`has a JSON record at line ${line} that is nested over 100 deep.`);
    } else if (byte === CLOSING_BRACE || byte === CLOSING_BRACKET) {
      open.pop();
      if (open.length === 0) return at + 1;
    }
    previous = byte;
    indent = -1;
  }
  return isEnd ? (firstRival === INCOMPLETE ? bytes.length : firstRival) : INCOMPLETE;
}

/** The closing quote, or the last byte of the line if there is none. */
function endOfString(bytes: Buffer, opening: number): number {
  for (let at = opening + 1; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at;
    if (byte === LF || byte === CR) return at - 1;
    if (byte === BACKSLASH && bytes[at + 1] !== LF && bytes[at + 1] !== CR) at++;
  }
  return bytes.length;
}

/** What is no object will be rejected. A scalar in an array ends at its comma, and anything else with its line. */
function endOfOther(bytes: Buffer, start: number, lineEnd: number, isEnd: boolean): number {
  const opening = bytes.toString('latin1', start, Math.min(lineEnd, start + SHORT_LINE_BYTES));
  const [scalar] = /^(?:"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*|true|false|null)(?=\s*[,\]])/.exec(opening) ?? [];
  if (scalar) return start + scalar.length;
  return lineEnd < bytes.length || isEnd ? lineEnd : INCOMPLETE;
}
