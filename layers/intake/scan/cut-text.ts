import { CR, LF } from '../text/ascii.ts';
import type { Blocks } from '../text/blocks.ts';
import type { Scanner } from '../text/scanner.ts';

/** Whole records of a text, with the blank lines between them. */
export interface Piece {
  /** Slices that end between records. */
  slices: Buffer[];
  start: number;
  bytes: number;
  firstLine: number;
  records: number;
}

interface CutOptions {
  scan: Scanner;
  headerLine: number;
  sizeBytes: number;
  visit?: (bytes: Buffer, start: number, end: number, line: number) => void;
}

/** Cuts a stream into pieces of about the given size. It holds one piece in memory. */
export async function* cutText(blocks: Blocks, options: CutOptions): AsyncIterable<Piece> {
  const { scan, headerLine, sizeBytes, visit } = options;
  let pending: Buffer = Buffer.alloc(0);
  let pendingStart = 0;
  let line = 1;
  let piece: Piece | undefined;

  function cut(isEnd: boolean): Piece[] {
    const full: Piece[] = [];
    let taken = 0;
    const takeUpTo = (offset: number) => {
      // zlib's CRC starts afresh when it is given an empty buffer.
      if (offset > taken) piece?.slices.push(pending.subarray(taken, offset));
      if (piece) piece.bytes += offset - taken;
      taken = offset;
    };
    const closeIfFull = (offset: number, fullAt = sizeBytes) => {
      if (!piece || piece.bytes + offset - taken < fullAt) return;
      takeUpTo(offset);
      full.push(piece);
      piece = undefined;
    };
    const rest = scan(pending, { firstLine: line, isEnd }, (start, end, recordLine) => {
      closeIfFull(start);
      if (!piece) {
        piece = { slices: [], start: pendingStart + start, bytes: 0, firstLine: recordLine, records: 0 };
        taken = start;
      }
      piece.records++;
      visit?.(pending, start, end, recordLine);
    });
    // A piece ends where the next record starts, as a scanner may look past a record's end. Only a long blank run ends
    // it sooner.
    closeIfFull(rest.offset, sizeBytes + 2 ** 20);
    takeUpTo(rest.offset);
    advance(rest.offset, rest.line);
    return isEnd && piece ? [...full, piece] : full;
  }

  function advance(offset: number, nextLine: number): void {
    pending = pending.subarray(offset);
    pendingStart += offset;
    line = nextLine;
  }

  /** Line by line, because a quote in a title need not be closed. */
  function skipOpening(isEnd: boolean): void {
    while (line <= headerLine) {
      const end = pending.findIndex((byte) => byte === LF || byte === CR);
      if (!isEnd && (end < 0 || end === pending.length - 1)) return;
      advance(end < 0 ? pending.length : end + (pending[end] === CR && pending[end + 1] === LF ? 2 : 1), line + 1);
    }
  }

  // A record of many blocks is looked at again only when twice as much has come, or the time would grow with its
  // square.
  let waiting: Buffer[] = [];
  const takeWaiting = () => {
    pending =
      pending.length === 0 && waiting.length === 1 ? (waiting[0] ?? pending) : Buffer.concat([pending, ...waiting]);
    waiting = [];
  };
  for await (const block of blocks) {
    waiting.push(block);
    if (waiting.length * block.length < pending.length) continue;
    takeWaiting();
    skipOpening(false);
    if (line > headerLine) yield* cut(false);
  }
  takeWaiting();
  skipOpening(true);
  yield* cut(true);
}
