import { blaming, FileFault } from '../../base/file-fault.ts';
import { hiddenRowsFault } from '../hidden-rows.ts';
import { columnKey, isRequired, type SourceColumn, type TableSource, takesEveryColumn } from '../source.ts';

function missingColumns(source: TableSource, found: Iterable<string>): string[] {
  const keys = new Set(Array.from(found, columnKey));
  const missing = source.columns.filter((column) => column.optional !== true && !keys.has(columnKey(column.name)));
  const uncarried = source.derived?.filter(
    ({ places, optional }) => !optional && !places.some(([name = '']) => keys.has(columnKey(name))),
  );
  return [...new Set([...missing, ...(uncarried ?? [])].map(({ name }) => name))];
}

/** `advice` follows the message for missing columns. */
export function checkColumns(source: TableSource, found: string[], advice = ''): void {
  const missing = missingColumns(source, found);
  if (missing.length > 0) {
    // In a file without a header these are values, so they go where values may go.
    const detail = `The columns found are: ${found
      .map((name) => name.trim().slice(0, 80))
      .slice(0, 100)
      .join(', ')}.`;
    const columns = missing.length === 1 ? 'column' : 'columns';
    const why = `It is read as the table "${source.name}", which must have ${missing.length === 1 ? 'it' : 'them'}.`;
    throw new FileFault(`lacks the ${columns} ${missing.join(', ')}. ${why} ${advice}`.trim(), { detail });
  }
  refuseFurtherColumns(source, found);
  const keys = found.map(columnKey);
  const twice = source.columns.find(({ name }) => keys.indexOf(columnKey(name)) !== keys.lastIndexOf(columnKey(name)));
  if (twice) throw new FileFault(`has the column ${twice.name} twice. Remove or rename one.`);
}

/** An import would lose them, and any job would load the rows that they mark as deleted. */
function refuseFurtherColumns(source: TableSource, found: string[]): void {
  const fault = hiddenRowsFault(found, source.imported?.comparedWith ?? source.columns.map(({ name }) => name));
  if (fault) throw fault;
  if (!source.imported || takesEveryColumn(source)) return;
  const known = new Set([...source.columns.map(({ name }) => name), ...source.imported.ignored].map(columnKey));
  const further = found.filter((name) => name.trim() && !known.has(columnKey(name)));
  if (further.length === 0) return;
  const listed = further.slice(0, 100).map((name) => name.trim().slice(0, 80));
  throw new FileFault(
    `has ${listed.join(', ')}, which ${source.name} has no column for. To import the rest, name ` +
      `${further.length === 1 ? 'it' : 'them'} in --ignore.`,
  );
}

/** Those of a table's columns that the source reads. One of a type that cannot be read counts as absent. */
export function columnsToFetch<Found extends { name: string; type: string }>(
  source: TableSource,
  table: string,
  found: Found[],
  canRead: (column: Found) => boolean,
): Promise<Found[]> {
  const wantedAs = ({ name }: Found) => source.columns.find((column) => columnKey(column.name) === columnKey(name));
  return blaming({ id: table, name: table }, async () => {
    checkColumns(
      source,
      found.map(({ name }) => name),
    );
    const isNeeded = (wanted?: SourceColumn) => wanted && (wanted.optional !== true || wanted.isCarrier);
    const odd = found.find((column) => !canRead(column) && isNeeded(wantedAs(column)));
    if (odd) throw new FileFault(`has the column ${odd.name} as ${odd.type}, which cannot be read as text.`);
    return found.filter((column) => wantedAs(column) && canRead(column));
  });
}

/** JSON has no header, and writers leave nulls out. So keys are gathered until all that are read have turned up. */
export class JsonKeys {
  readonly #source: TableSource;
  readonly #keys = new Map<string, string>();
  readonly #unseen: Map<string, SourceColumn>;

  constructor(source: TableSource) {
    this.#source = source;
    const expected = source.columns.filter(({ optional }) => !optional);
    this.#unseen = new Map(expected.map((column) => [columnKey(column.name), column]));
  }

  see(bytes: Buffer, start: number, end: number): void {
    if (this.#unseen.size === 0 && (!this.#source.imported || takesEveryColumn(this.#source))) return;
    try {
      const record = JSON.parse(bytes.toString('utf8', start, end));
      for (const key of typeof record === 'object' && !Array.isArray(record) ? Object.keys(record) : []) {
        if (this.#keys.has(key)) continue;
        this.#keys.set(key, columnKey(key));
        this.#unseen.delete(columnKey(key));
      }
    } catch {
      // Staging rejects the line.
    }
  }

  /** Throws if no record has a required field, and gives a warning for the others that none has. */
  check(): string | undefined {
    refuseFurtherColumns(this.#source, [...this.#keys.keys()]);
    if (this.#keys.size === 0 || this.#unseen.size === 0) return undefined;
    const unseen = [...this.#unseen.values()];
    const found = new Set(this.#keys.values());
    const isStranger = !this.#source.columns.some(({ name }) => found.has(columnKey(name)));
    checkColumns(
      { ...this.#source, imported: undefined, derived: [], columns: isStranger ? unseen : unseen.filter(isRequired) },
      [...this.#keys.keys()],
    );
    const names = unseen.slice(0, 20).map(({ name }) => name);
    return `has no record with ${names.join(' or ')}${unseen.length > 20 ? ' or others' : ''}, so that is null in all.`;
  }
}
