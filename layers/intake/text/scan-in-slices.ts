import { setImmediate as pause } from 'node:timers/promises';
import type { Visit } from './records.ts';
import type { Scanner } from './scanner.ts';

const SLICE_BYTES = 2 ** 18;

let lastScan: Promise<unknown> = Promise.resolve();

/**
 * Visits the records of a whole text without keeping DuckDB waiting. Texts are scanned one after another, so that the
 * first is ready early, and with pauses, in which the chunks that are ready can start their statements.
 */
export function scanInSlices(scan: Scanner, text: Buffer, firstLine: number, visit: Visit): Promise<void> {
  async function scanAll(): Promise<void> {
    let from = 0;
    let line = firstLine;
    let bytes = SLICE_BYTES;
    for (; ; await pause()) {
      const isEnd = from + bytes >= text.length;
      const rest = scan(text.subarray(from, from + bytes), { firstLine: line, isEnd }, (start, end, at, spansLines) =>
        visit(from + start, from + end, at, spansLines),
      );
      if (isEnd) return;
      from += rest.offset;
      line = rest.line;
      // A record that is longer than the slice needs a longer one.
      bytes = rest.offset > 0 ? SLICE_BYTES : bytes * 2;
    }
  }
  const done = lastScan.then(scanAll);
  lastScan = done.catch(() => undefined);
  return done;
}
