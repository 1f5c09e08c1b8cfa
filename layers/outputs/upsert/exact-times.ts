import type { WarehouseReader } from '../../core/ports/warehouse.ts';
import type { Table } from '../../core/tables/table.ts';
import type { TableWriter } from '../../core/tables/table-writer.ts';
import { cast, join, name, type Sql, sql } from '../../sql/index.ts';
import { KeyNotes, sideTable } from './key-notes.ts';

const MILLISECOND = sql`INTERVAL '0.001' SECOND`;

/** The side table of a table, as a job lists it among its own. */
export const exactTimesTable = (table: Table) => sideTable(table, 'watermarks');

/** The exact value of one timestamp column for each key of a table, kept as text in the table's side table. */
export class ExactTimes {
  readonly #notes: KeyNotes;
  readonly #key: string[];
  readonly #column: string;

  constructor(warehouse: WarehouseReader, table: Table, key: string[], column: string) {
    this.#notes = new KeyNotes(warehouse, exactTimesTable(table), key);
    this.#key = key;
    this.#column = column;
  }

  /** Notes the times of rows that go into the table. */
  save(writer: TableWriter, rows: Sql): Promise<void> {
    const time = cast(name(this.#column), 'text');
    // Only one of the warehouses writes trailing zeros.
    const trimmed = sql`CASE WHEN ${time} LIKE '%.%' THEN rtrim(rtrim(${time}, '0'), '.') ELSE ${time} END`;
    return this.#notes.save(writer, rows, trimmed);
  }

  /**
   * The key and the time of stored rows, with their microseconds put back. If `wanted` is given, the stored rows have
   * only keys that it has.
   */
  async restored(stored: Sql, wanted?: Sql): Promise<Sql> {
    if (!(await this.#notes.exists())) return stored;
    const kept = name(this.#column);
    const precise = cast(sql`millrace_note`, 'timestamp');
    const keys = this.#key.filter((column) => column !== this.#column).map((column) => name(column));
    // Athena may have cut it or rounded it. A value that differs by more was written by someone else.
    const time = sql`
      CASE WHEN ${precise} > ${kept} - ${MILLISECOND} AND ${precise} < ${kept} + ${MILLISECOND} THEN ${precise}
        ELSE ${kept} END AS ${kept}`;
    return sql`SELECT ${join([...keys, time])} FROM (${await this.#notes.addTo(stored, wanted)}) AS stored`;
  }
}
