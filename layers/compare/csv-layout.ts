import { basename } from 'node:path';
import { ConfigurationError } from '../base/errors.ts';
import { separatorDeclaredBy, separatorsOf } from '../intake/scan/top-lines.ts';
import { columnKey } from '../intake/source.ts';
import type { TextFile } from './plain-text.ts';

/** How one of the old job's CSV files is read. */
export interface CsvLayout {
  separator: string;
  /** The lines before the first row. */
  skip: number;
  names: string[];
  escapes: string[];
}

/** Files without a header, as Spark writes by default, must have the table's columns in its order. */
export function layoutOf(file: TextFile, expected: string[]): CsvLayout {
  const top = file.top.map((text, n) => ({ text, number: n + 1 }));
  const lines = top.filter((line) => line.text.trim() && !separatorDeclaredBy(line));
  const escapes = escapesOf(file);
  const keys = new Set(expected.map(columnKey));
  const splits = lines.flatMap(({ text, number }) =>
    separatorsOf(top).map((separator) => {
      const cells = cellsOf(text, separator).map(columnKey);
      return {
        separator,
        number,
        isFirst: number === lines[0]?.number,
        cells,
        known: cells.filter((cell) => keys.has(cell)).length,
      };
    }),
  );
  // Below a title, one cell that happens to be a column's name makes no header.
  const [header] = splits.filter(({ known, isFirst }) => known > (isFirst ? 0 : 1)).sort((a, b) => b.known - a.known);
  if (header) {
    const { separator, number, cells } = header;
    const twice = cells.find((cell, n) => cell && cells.indexOf(cell) !== n);
    if (twice) throw new ConfigurationError(`${file.name} has the column ${twice} twice. Rename one.`);
    return { separator, skip: number, names: cells.map((cell, n) => cell || `column_${n + 1}`), escapes };
  }
  const bare = splits.find(({ cells, isFirst }) => isFirst && cells.length === expected.length);
  if (bare) return { separator: bare.separator, skip: bare.number - 1, names: expected, escapes };
  throw new ConfigurationError(
    `${file.name} names none of the table's columns (${expected.join(', ')}). Give the file a header.`,
  );
}

/**
 * What may stand before a quote inside a value, the likelier first. Most programs double the quote. Spark puts a
 * backslash before it and before a backslash, so two backslashes can be read both ways, and only the file's name tells
 * which is meant.
 */
const escapesOf = ({ name, hasBackslashPair }: TextFile): string[] =>
  hasBackslashPair && /^part-\d+-.+[-.]c\d{3}\./.test(basename(name)) ? ['\\', '"'] : ['"', '\\'];

/** Without their quotes. */
function cellsOf(line: string, separator: string): string[] {
  const pieces = line.replaceAll('\\"', '').split('"');
  return pieces
    .map((piece, n) => (n % 2 === 0 ? piece.replaceAll(separator, '\n') : piece))
    .join('')
    .split('\n');
}
