import { blaming, FileFault } from '../file-fault.ts';
import { columnKey, type TableSource } from '../source.ts';

function missingColumns(source: TableSource, found: Iterable<string>): string[] {
  const keys = new Set(Array.from(found, columnKey));
  const missing = source.columns.filter((column) => column.optional !== true && !keys.has(columnKey(column.name)));
  return [...new Set(missing.map(({ name }) => name))];
}

export function checkColumns(source: TableSource, found: string[]): void {
  const missing = missingColumns(source, found);
  if (missing.length > 0) {
    // In a file without a header these are values, so they go where values may go.
    const detail = `The columns found are: ${found
      .map((name) => name.trim().slice(0, 80))
      .slice(0, 100)
      .join(', ')}.`;
    const columns = missing.length === 1 ? 'column' : 'columns';
    throw new FileFault(`lacks the ${columns} ${missing.join(', ')}, which ${source.name} needs.`, { detail });
  }
  const keys = found.map(columnKey);
  const twice = source.columns.find(({ name }) => keys.indexOf(columnKey(name)) !== keys.lastIndexOf(columnKey(name)));
  if (twice) throw new FileFault(`has the column ${twice.name} twice. Remove or rename one.`);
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
    const odd = found.find((column) => !canRead(column) && wantedAs(column) && wantedAs(column)?.optional !== true);
    if (odd) throw new FileFault(`has the column ${odd.name} as ${odd.type}, which cannot be read as text.`);
    return found.filter((column) => wantedAs(column) && canRead(column));
  });
}

/** JSON has no header, and writers leave nulls out. So keys are gathered until all required ones have turned up. */
export class JsonKeys {
  readonly #source: TableSource;
  readonly #keys = new Map<string, string>();
  #isSatisfied = false;

  constructor(source: TableSource) {
    const columns = source.columns.map((column) => ({ ...column, optional: Boolean(column.optional) }));
    this.#source = { ...source, columns };
  }

  see(bytes: Buffer, start: number, end: number): void {
    if (this.#isSatisfied) return;
    try {
      for (const key of Object.keys(JSON.parse(bytes.toString('utf8', start, end))))
        this.#keys.set(columnKey(key), key);
    } catch {
      // Staging rejects the line.
    }
    this.#isSatisfied = missingColumns(this.#source, this.#keys.keys()).length === 0;
  }

  check(): void {
    if (this.#keys.size > 0) checkColumns(this.#source, [...this.#keys.values()]);
  }
}
