import { canReject } from '../../layers/checks/check.ts';
import type { Table } from '../../layers/core/tables/table.ts';
import { sparkFieldsOf } from '../../layers/spark-sql/column-types.ts';
import { RECORD_COLUMN, type Translation, translateQuery } from '../../layers/spark-sql/translate.ts';
import { athenaDialect } from '../../layers/sql/dialect.ts';
import { noRows } from '../../layers/sql/rows.ts';
import { aliased, name, type Sql, sql, verbatim } from '../../layers/sql/sql.ts';
import { type DefinedTable, definitionOf, type RegulatorySettings, type Report } from './settings.ts';
import { stagedName, stagedShape } from './sources.ts';

export const tableOf = ({ name, columns }: Report): Table => ({ name, columns, isOverwritten: true });

/** The staged rows of the tables, by name. A table that is left out has none. */
export type StagedRows = Map<string, Sql>;

/** The staged rows that no check has rejected. */
export function acceptedRows(table: DefinedTable, settings: RegulatorySettings, staged: StagedRows): Sql {
  const rows = staged.get(table.name) ?? noRows(stagedShape(table, settings).columns);
  return canReject(settings, table.name) ? sql`(SELECT * FROM ${rows} AS staged WHERE failed_check IS NULL)` : rows;
}

export function translated(
  { settings, startedAt }: { settings: RegulatorySettings; startedAt: string },
  report: Report,
  staged: StagedRows = new Map(),
  isLarge = false,
): Translation {
  return translateQuery(report.query, viewsOf(settings, staged, isLarge), startedAt);
}

/** The names of the tables whose columns a report reads. */
export function tablesReadBy(settings: RegulatorySettings, reportName: string): string[] | undefined {
  const report = definitionOf(settings).reports.find(({ name }) => name === reportName);
  if (!report) return undefined;
  const views = viewsOf(settings, new Map(), false);
  const { fieldsRead } = translateQuery(report.query, views, new Date(0).toISOString());
  const read = views.filter((view) => fieldsRead(view).length > 0).map(({ name }) => name);
  return read.length > 0 ? read : undefined;
}

function viewsOf(settings: RegulatorySettings, staged: StagedRows, isLarge: boolean) {
  return definitionOf(settings).tables.map((table) => {
    const values = table.columns
      .filter(({ use }) => use === 'staged')
      .map((column): [string, Sql] => [column.name, name('staged', stagedName(column.name))]);
    const rows = sql`
      SELECT ${aliased([[RECORD_COLUMN, sql`staged.record_no`], ...values])}
      FROM ${acceptedRows(table, settings, staged)} AS staged`;
    return { name: table.name, fields: sparkFieldsOf(table.columns), rows, lacksFiles: true, isLarge };
  });
}

/** The report's columns, from the translation's `rows` or from the last stage of its split. */
export function reportRows(report: Report, { columns }: Translation, rows: Sql): Sql {
  const values = report.columns.map(({ name }, n): [string, Sql] => [name, verbatim(columns[n]?.sql ?? 'NULL')]);
  return sql`SELECT ${aliased(values)} FROM (${rows})`;
}

/** What makes a report run in one function on AWS, if anything does. */
export function obstacleTo(report: Report, settings: RegulatorySettings): string | undefined {
  const stages = translated({ settings, startedAt: new Date(0).toISOString() }, report).split(athenaDialect);
  return 'cause' in stages ? stages.cause : undefined;
}
