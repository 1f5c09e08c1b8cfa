import { sparkFieldsOf } from '../spark-sql/column-types.ts';
import { RECORD_COLUMN, translateQuery } from '../spark-sql/translate.ts';
import { aliased, name, type ScalarColumn, type Sql, sql } from '../sql/index.ts';
import { columnsOfQuery } from './output-columns.ts';
import type { SourceView } from './query.ts';
import { obstacleOnAws } from './translate.ts';

/** A source with declared columns. */
interface TypedSource {
  name: string;
  columns: ScalarColumn[];
}

/** A view of a source's staged rows, which have `record_no`. `value` says where each column is in them. */
export function typedView(source: TypedSource, staged: Sql, value: (column: string) => Sql): SourceView {
  const values = source.columns.map(({ name }): [string, Sql] => [name, value(name)]);
  const rows = sql`SELECT ${aliased([[RECORD_COLUMN, sql`record_no`], ...values])} FROM ${staged} AS staged`;
  return { name: source.name, source: source.name, fields: sparkFieldsOf(source.columns), rows, lacksFiles: true };
}

/**
 * What can be told of a query without any data: its columns, those that it reads of each source, and why it must run in
 * one function on AWS, if it must. Throws a `Refusal` for a query that cannot run.
 */
export function analyzeQuery(text: string, sources: TypedSource[], ansi?: boolean) {
  const views = sources.map((source) => typedView(source, sql`nothing`, name));
  const translation = translateQuery(text, views, new Date(0).toISOString(), { ansi });
  return {
    columns: columnsOfQuery(text, translation.columns),
    reads: views.map((view) => translation.fieldsRead(view).map(({ name }) => name)),
    obstacle: obstacleOnAws(translation),
  };
}
