import { readFile, writeFile } from 'node:fs/promises';
import { ConfigurationError } from '../base/errors.ts';
import { groupedBy } from '../base/groups.ts';
import type { Inputs } from '../core/ports/inputs.ts';
import type { Engine } from '../duckdb/engine.ts';
import { readParquet, writeParquet } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import type { DelimitedLayout, Extent } from '../intake/chunk.ts';
import { CONVENTIONS } from '../intake/conventions/conventions.ts';
import { FileFault } from '../intake/file-fault.ts';
import { readFields } from '../intake/read/read-fields.ts';
import type { Piece } from '../intake/scan/cut-text.ts';
import { readOpening } from '../intake/scan/opening.ts';
import { scanText } from '../intake/scan/scan-text.ts';
import type { FramedOpening, Opening } from '../intake/scan/top-lines.ts';
import { separatorDeclaredBy } from '../intake/scan/top-lines.ts';
import type { IntakeSettings, SourceColumn, TableSource } from '../intake/source.ts';
import { packChunks } from '../intake/steps/pack-chunks.ts';
import { Fields } from '../intake/text/fields.ts';
import type { OpenText } from '../intake/text/open-text.ts';
import { faultOfRow } from '../intake/text/row-faults.ts';
import { scannerFor } from '../intake/text/scanner.ts';
import { textOf } from '../intake/transcript/field-column.ts';
import { aliased, join, name, noRows, type Sql, sql } from '../sql/index.ts';
import { FILE } from './side.ts';

/* The jobs' reader finds the dialect and splits the rows. A comparison needs every column, and stops at a bad row. */

const CHUNK_BYTES = 32 * 2 ** 20;

/** One of the old job's delimited files, cut into copies in the scratch folder. */
export interface CsvFile {
  name: string;
  layout: DelimitedLayout;
  extents: Extent[];
  warnings: string[];
}

/** How the old job's text files are read. */
export interface TextReading {
  reader: Reader;
  settings: IntakeSettings;
  /** Our columns, but for those that folders give. */
  expected: string[];
}

/** Undefined if the file has no rows and no header. */
export async function scanCsv(
  { reader, settings: given, expected }: TextReading,
  name: string,
  text: OpenText,
  reopen: () => Promise<OpenText>,
): Promise<CsvFile | undefined> {
  const columns = expected.map((column): SourceColumn => ({ name: column, type: 'text', optional: true }));
  const source: TableSource = { kind: 'table', name: 'the table', columns, keepsEmptyRows: true };
  // Spark writes no header by default. Such a file must have the table's columns in their order.
  const isBare = !given.columns && !hasHeader(readOpening(text, source, given));
  const settings = isBare ? { ...given, columns: expected } : given;

  async function keep({ slices, bytes, firstLine, records }: Piece): Promise<Extent> {
    const copy = reader.scratch.file('txt');
    await writeFile(copy, slices);
    return { at: { copy }, bytes, firstLine, records };
  }
  const subject = { source, settings, pieceBytes: CHUNK_BYTES, reopen };
  const { layout, pieces, warnings } = await scanText(subject, text, keep);
  if (layout.format !== 'delimited') {
    if (pieces.length === 0) return undefined;
    throw new FileFault('has a remark above its JSON. Take that out.');
  }
  if (isBare && !fitsFirstRow(layout, text.head))
    throw new FileFault(`names none of the table's columns (${expected.join(', ')}). Give the file a header.`);
  const twice = layout.header.find((key, n) => key && layout.header.indexOf(key) !== n);
  if (twice) throw new FileFault(`has the column ${twice} twice. Rename one.`);
  const whole = { ...layout, positions: layout.header.map((_, n) => n) };
  // A wrong reading shows as a difference, so an ambiguous file is compared as standard CSV.
  const ambiguities = (layout.clues ?? []).flatMap(({ convention, reading, isProof, line }) => {
    const { ambiguity, flags } = CONVENTIONS[convention];
    return isProof
      ? []
      : `has at line ${line} ${ambiguity(reading)}. If the rows differ there, give ${flags(reading)}.`;
  });
  return {
    name,
    layout: whole,
    extents: pieces,
    warnings: [...warnings, ...ambiguities].map((warning) => `${name} ${warning}`),
  };
}

/** Below a title, one cell that happens to be a column's name makes no header. */
function hasHeader(opening: Opening | FramedOpening): boolean {
  if (opening.layout.format !== 'delimited' || !('linesAbove' in opening)) return true;
  const above = opening.linesAbove.filter((text) => !separatorDeclaredBy({ text, number: 0 }));
  return opening.layout.positions.filter((position) => position >= 0).length > (above.length > 1 ? 1 : 0);
}

function fitsFirstRow(layout: DelimitedLayout, head: Buffer): boolean {
  let fits: boolean | undefined;
  scannerFor(layout)(Buffer.concat([head, Buffer.from('\n')]), { firstLine: 1, isEnd: false }, (start, end) => {
    const isDeclaration = separatorDeclaredBy({ text: head.toString('utf8', start, end), number: 0 });
    if (!isDeclaration) fits ??= !faultOfRow(new Fields(layout), layout, head, start, end);
  });
  return fits ?? true;
}

/** Every field as text: a query for each header that the files have. */
export async function csvRows({ engine, scratch }: Reader, inputs: Inputs, files: CsvFile[]): Promise<Sql[]> {
  const access = { scratch, inputs, files: { read: (copy: string) => readFile(copy) } };
  const queries: Sql[] = [];
  for (const alike of groupedBy(files, ({ layout }) => JSON.stringify(layout.header))) {
    const names = alike[0]?.layout.header.map((key, n) => key || `column_${n + 1}`) ?? [];
    const assigned = alike.map((file) => ({ ...file, id: file.name, relativePath: file.name, size: 0, source: '' }));
    const paths: string[] = [];
    for (const chunk of packChunks(assigned, CHUNK_BYTES)) {
      const path = scratch.file('parquet');
      const rows = sql`
        SELECT *, [${join(chunk.parts.map(({ file }) => file.name))}][part_no + 1] AS ${name(FILE)}
        FROM (${await readFields(access, chunk, names.length)})`;
      await engine.run(writeParquet(rows, path));
      await refuseBadRows(engine, path);
      paths.push(path);
    }
    const all = [FILE, ...names];
    const texts = aliased([[FILE, name(FILE)], ...names.map((key, n): [string, Sql] => [key, textOf(n)])]);
    queries.push(
      paths.length > 0
        ? sql`SELECT ${texts} FROM ${readParquet(paths)}`
        : sql`FROM ${noRows(all.map((key) => ({ name: key, type: 'text' })))}`,
    );
  }
  return queries;
}

async function refuseBadRows(engine: Engine, path: string): Promise<void> {
  const [bad] = await engine.rows(sql`
    SELECT ${name(FILE)} AS file, line_no, row_fault
    FROM ${readParquet([path])}
    WHERE row_fault IS NOT NULL
    ORDER BY record_no
    LIMIT 1`);
  if (bad) throw new ConfigurationError(`${bad.file} cannot be read. Line ${bad.line_no} is ${bad.row_fault}.`);
}
