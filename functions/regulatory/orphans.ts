import { name, type Sql, sql } from '../../layers/sql/index.ts';
import type { DefinedTable, RegulatorySettings } from './settings.ts';
import { acceptedRows, type StagedRows, stagedName } from './sources.ts';

/** The rows of a table for which one of its references finds no row. */
export interface Orphans {
  message: string;
  /** With their `record_no`. */
  rows: Sql;
  onlyWarns: boolean;
}

/** A null finds no row either, so a report's join would drop it too. A table comes before those that it refers to. */
export function orphansOf(settings: RegulatorySettings, staged: StagedRows): Orphans[] {
  const { tables } = settings.definition;
  const parentsOf = (table: DefinedTable) =>
    tables.filter(({ name }) => table.references.some((to) => to.table === name));
  const depthOf = (table: DefinedTable, seen: DefinedTable[] = []): number =>
    seen.includes(table) ? 0 : Math.max(0, ...parentsOf(table).map((parent) => 1 + depthOf(parent, [...seen, table])));

  return tables
    .toSorted((a, b) => depthOf(b) - depthOf(a))
    .flatMap((child) =>
      child.references.flatMap(({ column, table, onlyWarns = false }) => {
        const parent = tables.find(({ name }) => name === table);
        if (!parent) return [];
        const isOnly = child.references.filter((other) => other.table === table).length === 1;
        const rows = sql`
          SELECT record_no FROM ${acceptedRows(child, settings, staged.get(child.name))} AS child
          WHERE NOT EXISTS (
            SELECT 1 FROM ${acceptedRows(parent, settings, staged.get(parent.name))} AS parent
            WHERE ${name('parent', stagedName(parent.key[0] ?? ''))} = ${name('child', stagedName(column))}
          )`;
        return { message: `${child.name}${isOnly ? '' : `.${column}`} has no ${table.toLowerCase()}`, rows, onlyWarns };
      }),
    );
}
