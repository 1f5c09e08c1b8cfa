import { FileFault } from '../../base/file-fault.ts';
import type { Splitting } from '../dialect/dialect.ts';
import { BACKSLASH, CR, DOS_END_OF_FILE, FORM_FEED, LF, QUOTE, SPACE, TAB } from './ascii.ts';

/** A record has no end in sight, which the wrong dialect can be the cause of. */
export class UnendedRecord extends FileFault {}

export const MAX_RECORD_BYTES = 16 * 2 ** 20;

/** How records end, and where the bytes stand in their file. Without a separator, every line is a record. */
export interface ScanOptions extends Partial<Splitting> {
  firstLine: number;
  /** No more bytes follow, so a last record needs no line end. */
  isEnd: boolean;
}

/** Hears of one record: its bytes without the line end, and the line on which it starts. */
export type Visit = (start: number, end: number, line: number, spansLines: boolean) => void;

/** Where a scan stopped: at the start of a record that goes on past the bytes, or at their end. */
export interface Position {
  offset: number;
  line: number;
}

export const IF_QUOTES_ARE_TEXT = 'If quotes are text in this file, say so in the setting quotes (--quotes never).';

/** Finds the lines or rows that are not blank. */
export function scanRecords(bytes: Buffer, options: ScanOptions, visit: Visit): Position {
  const { separator, ignoresQuotes, firstLine, isEnd } = options;
  const isCopy = options.escape === 'copy';
  const { length } = bytes;
  const blankSeparator = separator && !options.keepsEmptyRows ? separator.charCodeAt(0) : -1;
  const find = (byte: number, from: number) => {
    const found = bytes.indexOf(byte, from);
    return found < 0 ? length : found;
  };
  let nextLf = -1;
  let nextCr = -1;
  let nextQuote = separator && !ignoresQuotes ? -1 : length;
  let offset = 0;
  let line = firstLine;

  while (offset < length) {
    // Files that were joined together have byte-order marks in the middle.
    let start = offset;
    while (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
    if (nextLf < start) nextLf = find(LF, start);
    if (nextCr < start) nextCr = find(CR, start);
    if (nextQuote < start) nextQuote = find(QUOTE, start);

    const firstLineEnd = Math.min(nextLf, nextCr);
    const needsCare = nextQuote < firstLineEnd || (isCopy && bytes[firstLineEnd - 1] === BACKSLASH);
    const quotedEnd = needsCare ? endOfRecord(bytes, start, options) : firstLineEnd;
    const end = quotedEnd < 0 ? length : quotedEnd;
    if (end - start > MAX_RECORD_BYTES) {
      const hint = quotedEnd < 0 ? ' A quote that is never closed may be the cause.' : '';
      throw new UnendedRecord(`has a record at line ${line} that is over the limit of 16 MiB.${hint}`);
    }
    if (!isEnd && end >= (bytes[end] === CR ? length - 1 : length)) break;
    if (quotedEnd < 0)
      throw new UnendedRecord(`has a quote in the row at line ${line} that is never closed. ${IF_QUOTES_ARE_TEXT}`);

    const dataEnd = end === length && bytes[end - 1] === DOS_END_OF_FILE ? end - 1 : end;
    if (!isBlank(bytes, start, end, blankSeparator)) visit(start, dataEnd, line, end > firstLineEnd);
    line += end === firstLineEnd ? 1 : 1 + lineEndsIn(bytes, firstLineEnd, end);
    offset = Math.min(length, end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1));
  }
  return { offset, line };
}

/** A quote opens a field only at its start. Gives -1 if the bytes end inside the quotes. */
function endOfRecord(
  bytes: Buffer,
  start: number,
  { separator = '', ignoresQuotes, escape: style, padded }: ScanOptions,
): number {
  const separatorByte = separator.charCodeAt(0);
  const hasBackslashes = style === 'backslash' || style === 'copy';
  let atFieldStart = true;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === LF || byte === CR) return at;
    if (byte === BACKSLASH && style === 'copy') at++;
    else if (byte === QUOTE && atFieldStart && !ignoresQuotes) {
      at = closingQuote(bytes, at, bytes.length, hasBackslashes);
      if (at < 0) return -1;
    }
    atFieldStart = byte === separatorByte || (atFieldStart && (byte === SPACE || (byte === TAB && padded === true)));
  }
  return bytes.length;
}

/** Gives -1 if there is none before `end`. */
export function closingQuote(bytes: Buffer, opening: number, end: number, hasBackslashes: boolean): number {
  for (let at = opening + 1; at < end; at++) {
    if (hasBackslashes) {
      if (bytes[at] === QUOTE) return at;
      if (bytes[at] === BACKSLASH) at++;
    } else if (bytes[at] === QUOTE && bytes[++at] !== QUOTE) return at - 1;
  }
  return -1;
}

/** Only white space, or in a table, only empty fields. */
function isBlank(bytes: Buffer, start: number, end: number, separator: number): boolean {
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE && separator >= 0 && bytes[at + 1] === QUOTE && bytes[at + 2] !== QUOTE) at++;
    else if (byte !== SPACE && byte !== TAB && byte !== separator && byte !== FORM_FEED && byte !== DOS_END_OF_FILE)
      return false;
  }
  return true;
}

export function lineEndsIn(bytes: Buffer, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) count++;
  }
  return count;
}
