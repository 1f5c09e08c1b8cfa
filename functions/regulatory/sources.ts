import type { SourceColumn, TableSource } from '../../layers/job/index.ts';
import { canReject, type StagedTable, stagedTable } from '../../layers/job/steps.ts';
import { columns, type Sql, sql } from '../../layers/sql/index.ts';
import type { DefinedTable, RegulatorySettings } from './settings.ts';

/** The names that staging gives to columns of its own. */
const TAKEN =
  /^((record|part|line)_no|reject_reason|failed_check|is_garbled|clues|remarks)$|^(counter|unreadable|millrace)_/;

/** A column's name in the staged rows. */
export function stagedName(column: string): string {
  const name = column.toLowerCase();
  return TAKEN.test(name) ? `millrace_own_${name}` : name;
}

export function sourceOf({ name, key: [key = ''], columns }: DefinedTable): TableSource & { key: string } {
  const read = columns.map(({ name, type, use, notNull, optional }): SourceColumn => {
    const alias = stagedName(name);
    return use === 'measured'
      ? { name, alias, type: 'text', optional: true, countedAs: type }
      : { name, alias, type, notNull, optional };
  });
  return { kind: 'table', name, key, columns: read };
}

export const sourcesOf = (settings: RegulatorySettings) => settings.definition.tables.map(sourceOf);

/** What a rule on a row can read while its chunk is staged. */
export const readableColumns = ({ columns }: DefinedTable) =>
  columns.map((column) => ({ ...column, column: stagedName(column.name) }));

/** What is staged of a table: only what is read later, so no address or phone number is copied without need. */
export function stagedShape(table: DefinedTable, settings: RegulatorySettings): StagedTable {
  const name = table.name.toLowerCase();
  const staged = table.columns.filter(({ use }) => use === 'staged');
  return stagedTable(`source_${name}`, [
    ...staged.map((column) => ({ name: stagedName(column.name), type: column.type })),
    ...(canReject(settings, table.name) ? columns({ failed_check: 'text' }) : []),
  ]);
}

/** For the warehouse: the staged rows of each table, by its name. */
export type StagedRows = Map<string, Sql>;

/** The staged rows that no check has rejected. */
export function acceptedRows(table: DefinedTable, settings: RegulatorySettings, rows: Sql | undefined): Sql {
  return canReject(settings, table.name)
    ? sql`(SELECT * FROM ${rows ?? null} AS staged WHERE failed_check IS NULL)`
    : sql`${rows ?? null}`;
}
