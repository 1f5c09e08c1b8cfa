import { FileFault } from '../../base/file-fault.ts';
import type { DelimitedLayout } from '../chunk.ts';
import type { Splitting } from '../dialect/dialect.ts';
import { rowLikeness } from '../dialect/row-likeness.ts';
import { isRule } from '../dialect/tool-lines.ts';
import { columnKey, type IntakeSettings, type TableSource, takesEveryColumn } from '../source.ts';
import { fieldsOf } from '../text/fields.ts';
import { checkColumns } from './required-columns.ts';
import type { FramedOpening, Line } from './top-lines.ts';
import { framed, givenColumns, separatorDeclaredBy, separatorsOf, topOf } from './top-lines.ts';

/** A file's names for its fields, and the line after which its rows start. */
interface Header {
  cells: string[];
  separator: string;
  line: number;
  /** The names are the setting's, and stand nowhere in the file. */
  isGiven?: boolean;
}

/**
 * Works out a delimited file's dialect from its first lines, but for its escapes. Undefined if it is JSON after all.
 */
export function openingOfTable(
  lines: Line[],
  source: TableSource,
  settings: IntakeSettings,
): FramedOpening | undefined {
  const top = topOf(lines, settings);
  const header = findHeader(top, source, settings);
  if (!header) return undefined;
  const opening = openingUnder(header, lines, source, settings);
  const row = top.find((line) => line.number < header.line && isDataRow(line, opening.layout, source, settings));
  if (!row || header.isGiven) return opening;

  // The header further down is then skipped as a repeated one.
  const given = givenColumns(settings, source);
  if (given) return openingUnder(givenHeader(top, given, [header.separator], settings), lines, source, settings);
  throw new FileFault(
    `has what looks like a data row at line ${row.number}, above its header at line ${header.line}. ` +
      'If it is data, give the order of the columns in the setting columns (--columns). ' +
      `If it is a title, give --header-line ${header.line}.`,
  );
}

/** Spreadsheets fill a title up with separators, so its width alone does not make a line a row. */
function isDataRow(
  { text, number }: Line,
  layout: DelimitedLayout,
  source: TableSource,
  { trailer }: IntakeSettings,
): boolean {
  const cells = fieldsOf(text, layout);
  const filled = cells.filter((cell) => cell.trim()).length;
  const isHeaderRecord = number === 1 && (Boolean(trailer) || /^(HDR|HEADER)/i.test(text));
  if (filled < 2 || isRule(text) || isHeaderRecord) return false;
  const likeness = rowLikeness(cells, layout, source);
  const hasOnlyText = source.columns.every(({ type }) => type === 'text');
  return likeness === 'likely' || (likeness === 'possible' && (hasOnlyText || filled >= layout.minFields));
}

function openingUnder(
  header: Header,
  lines: Line[],
  source: TableSource,
  settings: IntakeSettings,
): FramedOpening & { layout: DelimitedLayout } {
  const { cells, separator, line } = header;
  const keys = cells.map(columnKey);
  const positions = source.columns.map((column) => keys.indexOf(columnKey(column.name)));
  const splitting: Splitting = {
    separator,
    ignoresQuotes: settings.quotes ? settings.quotes === 'never' : settings.escape === 'copy',
    escape: settings.escape,
    padded: settings.padding
      ? settings.padding === 'trim'
      : !header.isGiven && cells.some((cell) => cell !== cell.trim()),
    nullMark: settings.null,
    keepsEmptyRows: source.imported?.comparedWith !== undefined,
  };
  function* rows(): Iterable<string[]> {
    for (const { text, number } of lines) if (number > line) yield fieldsOf(text, splitting);
  }
  const layout: DelimitedLayout = {
    format: 'delimited',
    ...splitting,
    header: keys,
    names: takesEveryColumn(source) ? cells.map((cell) => cell.trim()) : undefined,
    minFields: keys.findLastIndex(Boolean) + 1,
    maxFields: widthOf(rows(), keys),
    positions,
  };
  const needed = [...new Set(positions.flatMap((position) => keys[position] ?? []))];
  const framing = { separator, headers: [keys], needed: [needed], trailer: settings.trailer };
  return { ...framed({ layout, headerLine: line, hasHeader: !header.isGiven }, lines, framing), layout };
}

function findHeader(top: Line[], source: TableSource, settings: IntakeSettings): Header | undefined {
  const separators = separatorsOf(top, settings);
  const given = givenColumns(settings, source);
  const isOpen = takesEveryColumn(source);
  const expected = source.imported?.comparedWith;
  const wanted = (isOpen ? (given ?? expected ?? []) : source.columns.map(({ name }) => name)).map(columnKey);
  // With no name to look for, a header could not be told from the rows below it.
  const lines = isOpen && !expected ? top.filter((line) => !separatorDeclaredBy(line)).slice(0, 1) : top;
  const candidates = lines.flatMap(({ text, number }) =>
    separators.map((separator) => {
      const cells = fieldsOf(text, separator);
      // Tabs may be padding, also around quotes.
      const names = cells.length > 0 ? cells : fieldsOf(text, { separator, padded: true });
      const keys = new Set(names.map(columnKey));
      return { line: number, separator, cells: names, matches: wanted.filter((key) => keys.has(key)).length };
    }),
  );
  // The sort is stable, so of equally good candidates the earliest wins.
  const [best] = candidates.sort((a, b) => b.matches - a.matches || (a.matches ? 0 : b.cells.length - a.cells.length));
  if (!best) throw new FileFault('has no header in its first 256 KiB.');

  if (source.lacksHeader) return givenHeader(top, given ?? best.cells.map((_, n) => `_c${n}`), separators, settings);
  // One value may happen to be a column's name.
  if (given && best.matches < Math.min(2, new Set(wanted).size)) {
    checkColumns(source, given, 'The setting columns (--columns) must name them all.');
    return givenHeader(top, given, separators, settings);
  }
  // Spark writes no header by default. Below the first line, one cell that is a column's name makes no header.
  if (expected && best.matches <= (best.line > 1 && !separatorDeclaredBy(top[0] ?? { text: '', number: 0 }) ? 1 : 0)) {
    const mayBeRow = ({ text }: Line) =>
      text.includes('"') || separators.some((separator) => text.split(separator).length >= expected.length);
    if (top.some(mayBeRow)) return givenHeader(top, expected, separators, settings);
    throw new FileFault(`names none of the table's columns (${expected.join(', ')}). Give the file a header.`);
  }
  // JSON with a remark above it, which will be a bad record.
  if (best.matches === 0 && top.some(({ text }) => /^\s*\{\s*("|$)/.test(text))) return undefined;
  checkColumns(
    source,
    best.cells,
    best.matches === 0 ? (adviceOnSeparator(top, wanted, settings) ?? adviceWithoutHeader(best.cells)) : '',
  );
  return best;
}

/** Undefined unless a separator was stated, and another would have found the columns. */
function adviceOnSeparator(top: Line[], wanted: string[], settings: IntakeSettings): string | undefined {
  const findsColumns = (separator: string) =>
    top.some(({ text }) => fieldsOf(text, separator).some((cell) => wanted.includes(columnKey(cell))));
  const better = settings.separator && separatorsOf(top, { ...settings, separator: undefined }).find(findsColumns);
  if (!better) return undefined;
  return (
    `Its separator is ${JSON.stringify(better)}, but the setting separator (--separator) says ` +
    `${JSON.stringify(settings.separator)}. Correct the setting, or leave it out.`
  );
}

function adviceWithoutHeader(cells: string[]): string {
  const separator =
    cells.length === 1 ? ' If it has an unusual separator, name that in the setting separator (--separator).' : '';
  return `If it has no header, give the order of its columns in the setting columns (--columns).${separator}`;
}

function givenHeader(top: Line[], cells: string[], separators: string[], settings: IntakeSettings): Header {
  const isRow = (text: string, separator: string) =>
    [fieldsOf(text, separator), text.split(separator)].some(
      (row) => row.length >= cells.length && !row.slice(cells.length).some(Boolean),
    );
  const rowsWith = (separator: string) => top.filter(({ text }) => isRow(text, separator)).length;
  // A quoted value may span lines, and then no line by itself is a row.
  const marksOf = (separator: string) => top.filter(({ text }) => text.includes(separator)).length;
  const [separator = ','] = separators.toSorted((a, b) => rowsWith(b) - rowsWith(a) || marksOf(b) - marksOf(a));
  const [first] = top;
  const isAbove = first && (separatorDeclaredBy(first) || (settings.trailer && !isRow(first.text, separator)));
  return { cells, separator, line: isAbove ? first.number : 0, isGiven: true };
}

/** A row with more fields than the header has shifted, unless the rows all end in separators. */
function widthOf(rows: Iterable<string[]>, header: string[]): number {
  const isRow = (row: string[]) => columnKey(row[0] ?? '') !== header[0] && !isRule(row.join());
  const widths: number[] = [];
  for (const row of rows) {
    if (row.length < header.length || !isRow(row) || row.slice(header.length).some(Boolean)) continue;
    if (row.length === header.length) return row.length;
    widths.push(row.length);
  }
  return widths.length > 0 ? Math.min(...widths) : header.length;
}
