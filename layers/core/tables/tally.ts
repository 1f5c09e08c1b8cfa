import { glueType } from '../../sql/index.ts';
import type { TableSize, Warehouse } from '../ports/warehouse.ts';
import type { TableWrite } from '../records/stats.ts';
import { fullName, type Table } from './table.ts';

/** What a commit's writes have put into one table. */
interface Written {
  /** NaN if a warehouse would not tell. */
  rows: number;
  /** Those of them that an upsert wrote, and which may so have taken the place of stored rows. */
  upserted: number;
  /** The stored rows of the keys that an upsert left without any, as far as its job has said. */
  deleted: number;
}

/** Adds a commit's writes up, for the run's record. */
export class Tally {
  readonly #written = new Map<string, Written>();

  add(table: Table, rows: number | undefined, upsert?: { deleted?: number }): void {
    const sum = this.#written.get(fullName(table)) ?? { rows: 0, upserted: 0, deleted: 0 };
    this.#written.set(fullName(table), {
      rows: sum.rows + (rows ?? Number.NaN),
      upserted: sum.upserted + (upsert ? (rows ?? 0) : 0),
      deleted: sum.deleted + (upsert?.deleted ?? 0),
    });
  }

  /** The rows that have gone follow from those written and from the table's size before and after. */
  changesOf(table: Table, before: number, after: number): Pick<TableWrite, 'inserted' | 'updated' | 'deleted'> {
    const written = this.#written.get(fullName(table));
    if (!written || Number.isNaN(written.rows)) return {};
    const gone = Math.max(before + written.rows - after, 0);
    const updated = Math.min(written.upserted, Math.max(gone - written.deleted, 0));
    return { inserted: written.rows - updated, updated, deleted: gone - updated };
  }
}

/** A table as a commit has left it. Without the tally or the earlier size, it is not known what changed. */
export async function describeWrite(
  warehouse: Warehouse,
  table: Table,
  before: TableSize | undefined,
  tally: Tally | undefined,
): Promise<TableWrite> {
  const [columns = [], after] = await Promise.all([warehouse.columnsOf(table), warehouse.size(table)]);
  const changes = before && after && tally?.changesOf(table, before.rows, after.rows);
  return {
    table: fullName(table),
    columns: columns.map(({ name, type }) => ({ name, type: glueType(type) })),
    rowCount: after?.rows,
    ...changes,
    isEstimate: before?.isEstimate || after?.isEstimate || undefined,
  };
}
