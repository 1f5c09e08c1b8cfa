import { FileFault } from '../../base/file-fault.ts';
import { counted } from '../../base/plurals.ts';
import type { FramedOpening } from '../scan/top-lines.ts';
import type { IntakeSettings } from '../source.ts';
import { fieldsOf } from '../text/fields.ts';
import { isHeaderRecordMark, numbersInTrailer, type ToolLine, ToolLines } from './tool-lines.ts';

const SURE_TRAILER = /^(TRL|TRLR|TRAILER|FTR|FOOTER|EOF)(?=$|[\d\s])/i;
/** These could be keys, so they count only below a header record, or in a line that cannot be a row. */
const POSSIBLE_TRAILER = /^(T|TR|END|9+)(?=$|[\d\s])/i;

/**
 * Goes over a text file's lines once, in order. It leaves out those that are no records, and holds the rows against
 * every count that the file gives of itself.
 */
export class RowAudit {
  readonly warnings: string[] = [];
  /** Staging must leave the same lines out. */
  hasToolLines = false;
  hasEndOfCopy = false;
  readonly #opening: FramedOpening;
  readonly #settings: IntakeSettings;
  readonly #toolLines: ToolLines;
  /** Since the last count or trailer. */
  #rows = 0;
  #otherLines: number;
  #hasTrailer = false;
  #lastBytes: Buffer = Buffer.alloc(0);
  #lastStart = 0;
  #lastEnd = 0;
  #lastLine = 0;

  constructor(opening: FramedOpening, settings: IntakeSettings) {
    this.#opening = opening;
    this.#settings = settings;
    this.#toolLines = new ToolLines(opening.framing);
    this.#otherLines = opening.linesAbove.length;
  }

  /** Throws if the line shows that the file cannot be read as it stands. */
  isRecord(bytes: Buffer, start: number, end: number, line: number): boolean {
    const found = this.#toolLines.kindOf(bytes, start, end);
    if (found) {
      this.#take(found, line);
      return false;
    }
    this.#rows++;
    this.#lastBytes = bytes;
    this.#lastStart = start;
    this.#lastEnd = end;
    this.#lastLine = line;
    return true;
  }

  /** Throws if the file ends as a whole one would not. */
  finish(): void {
    const { trailer } = this.#settings;
    if (trailer === undefined) this.#lookForTrailer();
    else if (trailer && (this.#rows > 0 || !this.#hasTrailer))
      throw new FileFault(`does not end in a trailer record that starts with ${trailer}. It may have been cut off.`);
  }

  #take(found: ToolLine, line: number): void {
    this.hasToolLines = true;
    this.hasEndOfCopy ||= found.kind === 'end of copy';
    this.#otherLines++;
    if (found.kind === 'other header') {
      throw new FileFault(
        `has a second header at line ${line}, with other columns or another order than the rows above it. ` +
          'Load the files that were joined as separate files.',
      );
    }
    if (found.kind === 'count') {
      if (found.count !== this.#rows)
        throw this.#miscount(`says at line ${line} that it has ${counted(found.count, 'row')}`);
      this.#rows = 0;
    }
    if (found.kind === 'trailer') this.#checkTrailer(found.numbers, line);
  }

  #checkTrailer(numbers: number[], line: number): void {
    const lines = this.#rows + this.#otherLines;
    if (!numbers.includes(this.#settings.trailerCounts === 'lines' ? lines : this.#rows)) {
      const advice = numbers.includes(lines)
        ? ' If it counts all lines, say so in the setting trailerCounts (--trailer-counts lines).'
        : '';
      throw this.#miscount(`has a trailer at line ${line} with another count`, advice);
    }
    this.#hasTrailer = true;
    this.#rows = 0;
    this.#otherLines = 0;
  }

  #miscount(what: string, advice = ' Rows may have been lost or split. Export it again.'): FileFault {
    return new FileFault(`${what}, but ${counted(this.#rows, 'row')} came before it.${advice}`);
  }

  /** A trailer that cannot be a row is rejected. If its count agrees, no row is missing, so a warning will do. */
  #lookForTrailer(): void {
    const { framing, linesAbove, layout } = this.#opening;
    const cells = fieldsOf(this.#lastBytes.toString('utf8', this.#lastStart, this.#lastEnd), framing.separator);
    const first = cells[0]?.trim() ?? '';
    const hasHeaderRecord = linesAbove.some((text) => isHeaderRecordMark(text.split(framing.separator)[0] ?? ''));
    const isRow = layout.format === 'delimited' && cells.length >= layout.minFields && cells.length <= layout.maxFields;
    const mayBeKey = !hasHeaderRecord && (isRow || first.startsWith('9'));
    const [mark] = SURE_TRAILER.exec(first) ?? (mayBeKey ? null : POSSIBLE_TRAILER.exec(first)) ?? [];
    if (!mark || (cells.length > 1 && mark !== first)) return;

    const numbers = numbersInTrailer(cells, mark);
    const agrees =
      numbers.length === 0 || numbers.includes(this.#rows - 1) || numbers.includes(this.#rows + this.#otherLines);
    const miscount = agrees ? '' : `, whose count is not that of the ${counted(this.#rows - 1, 'row')} before it`;
    const message =
      `seems to end in a trailer record, at line ${this.#lastLine}${miscount}. To leave it out and check its count, ` +
      `name it in the setting trailer (--trailer ${mark}). If it is data, give --trailer "".`;
    if (isRow || !agrees) throw new FileFault(message);
    this.warnings.push(message);
  }
}
