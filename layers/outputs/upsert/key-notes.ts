import type { WarehouseReader } from '../../core/ports/warehouse.ts';
import type { Table } from '../../core/tables/table.ts';
import { DERIVED, type TableWriter } from '../../core/tables/table-writer.ts';
import { aliased, type Column, cast, join, name, type Sql, sameColumns, sql } from '../../sql/index.ts';

/** A side table that holds one text for some of another table's keys. Its key columns are text too. */
export class KeyNotes {
  readonly #warehouse: WarehouseReader;
  readonly #key: string[];
  readonly #sideKey: string[];
  readonly #side: Table;

  constructor(warehouse: WarehouseReader, side: Table, key: string[]) {
    this.#warehouse = warehouse;
    this.#key = key;
    this.#sideKey = key.map((_, n) => `key_${n}`);
    // The first such table held watermarks, and its column has kept that name.
    this.#side = { ...side, columns: [...this.#sideKey, 'watermark'].map((name): Column => ({ name, type: 'text' })) };
  }

  /** Notes a value for the keys of the rows. It must be the same in all rows of one key. */
  async save(writer: TableWriter, rows: Sql, note: Sql): Promise<void> {
    const texts = sql`SELECT DISTINCT ${this.#keyTexts()}, ${note} AS watermark FROM (${rows}) AS given`;
    if (await this.exists()) await writer.upsert(this.#side, { rows: texts, key: this.#sideKey }, DERIVED);
    else await writer.replace(this.#side, [texts], DERIVED);
  }

  async exists(): Promise<boolean> {
    return sameColumns((await this.#warehouse.columnsOf(this.#side)) ?? [], this.#side.columns);
  }

  /** The rows, each with its key's `millrace_note`. If `wanted` is given, the rows have only keys that it has. */
  async addTo(rows: Sql, wanted?: Sql): Promise<Sql> {
    if (!(await this.exists())) return sql`SELECT *, ${cast(null, 'text')} AS millrace_note FROM (${rows}) AS given`;
    const notes = wanted
      ? await this.#warehouse.rowsOfKeys(
          this.#side,
          this.#sideKey,
          sql`SELECT ${this.#keyTexts()} FROM (${wanted}) AS given`,
        )
      : sql`SELECT * FROM ${this.#warehouse.table(this.#side)}`;
    const matches = this.#key.map(
      (column, n) => sql`${name('notes', `key_${n}`)} = ${cast(name('given', column), 'text')}`,
    );
    return sql`
      SELECT given.*, notes.watermark AS millrace_note
      FROM (${rows}) AS given LEFT JOIN (${notes}) AS notes ON ${join(matches, sql` AND `)}`;
  }

  #keyTexts(): Sql {
    return aliased(this.#key.map((column, n) => [`key_${n}`, cast(name(column), 'text')]));
  }
}

/** A side table, as a job lists it among its own. */
export const sideTable = (table: Table, suffix: string): Table => ({
  ...table,
  name: `${table.name}__${suffix}`,
  columns: [],
});
