import { LateConfigurationError, messageOf } from '../base/errors.ts';
import { suggestion } from '../base/suggestion.ts';
import type { CheckedField } from '../checks/apply-checks.ts';
import { fullName, type Table } from '../core/tables/table.ts';
import { castTo } from '../spark-sql/casts/cast.ts';
import type { Obstacle, SplitQuery } from '../spark-sql/plan/split.ts';
import { Refusal } from '../spark-sql/refusal.ts';
import { type Translation, translateQuery, type View } from '../spark-sql/translate.ts';
import type { Value } from '../spark-sql/value.ts';
import {
  athenaDialect,
  type Column,
  columns,
  type Dialect,
  firstOf,
  join,
  name,
  type Sql,
  sql,
  verbatim,
} from '../sql/index.ts';
import { columnsOfQuery } from './output-columns.ts';
import { type Query, stagedName, titleOfQuery, type UpsertKey } from './query.ts';

/** A query's table, and the form in which its rows are staged. */
export interface QueryShape {
  /** With the columns that the query gives. */
  table: Table;
  /** `record_no`, each column under its `stagedName`, and `failed_check` if a check or a cast can reject a row. */
  staged: Table;
  upsert?: UpsertKey;
  /** The columns that are cast. */
  casts: string[];
  isPerRecord: boolean;
}

/** A query that is ready to run. */
export interface TranslatedQuery
  extends QueryShape,
    Pick<Translation, 'record' | 'fieldsRead' | 'failureIn'>,
    Pick<Query, 'pipelineFile'> {
  /** The staged columns, `cast_fault`, and `nulled_N` for each of `casts`. */
  rows: Sql;
  /** The result's columns, as a check reads them. */
  fields: CheckedField[];
  /** With `keepsEmptyLists`: whether the query has a generator, and no column of the key comes from its list. */
  canEmptyKeys: boolean;
  /** For a query that is not per record. Its last stage gives the same as `rows`. */
  split(warehouse: Dialect): SplitQuery | Obstacle;
}

interface Options {
  /** Tells its staged rows from those of the run's other queries. */
  id?: string;
  isChecked?: boolean;
  keepsEmptyLists?: boolean;
}

/** Translates a query over these views, or refuses it. `now` is what current_timestamp gives. */
export function translate(query: Query, views: View[], now: string, options: Options = {}): TranslatedQuery {
  try {
    return shaped(
      query,
      translateQuery(query.text, views, now, {
        ...options,
        ansi: query.ansi,
        inPipeline: query.pipelineFile !== undefined,
      }),
      options,
    );
  } catch (cause) {
    if (!(cause instanceof Refusal)) throw cause;
    throw new LateConfigurationError(`${titleOfQuery(query, query.table.name)} is refused. ${messageOf(cause)}`, {
      dataset: fullName(query.table),
      cause,
    });
  }
}

function shaped(
  { table, text, casts = [], upsert, pipelineFile }: Query,
  translation: Translation,
  { id = '0', isChecked }: Options,
): TranslatedQuery {
  const outputs = translation.columns.map((given) => {
    const column = given.name.toLowerCase();
    const type = casts.find(([wanted]) => wanted === column)?.[1];
    return { column, given, value: type ? castTo(given, type) : given };
  });
  const own = columnsOfQuery(
    text,
    outputs.map(({ given, value }) => ({ ...given, type: value.type })),
  );
  if (upsert) checkKeyAndWatermark(own, upsert);

  const cast = outputs.filter(({ given, value }) => value !== given);
  const castFaults = cast.flatMap(({ column, given, value }) => {
    const faults = [
      ...(value.type === 'int' ? [{ when: overflowsInt(given), why: 'does not fit an int' }] : []),
      ...(column === upsert?.watermark
        ? [{ when: isNulled(given, value), why: 'is the watermark, and its cast gives null' }]
        : []),
    ];
    return faults.map(({ when, why }) => ({ when, value: `${table.name}.${column} ${why} (--field_types)` }));
  });
  const list = [
    sql`CAST(${firstOf(castFaults)} AS varchar) AS cast_fault`,
    sql`coalesce(${translation.record}, 0) AS record_no`,
    ...outputs.map(({ value }, n) => sql`${verbatim(value.sql)} AS ${name(stagedName(n))}`),
    ...cast.map(({ given, value }, n) => sql`${isNulled(given, value)} AS ${name(`nulled_${n}`)}`),
  ];
  const staged: Column[] = [
    { name: 'record_no', type: 'bigint' },
    ...own.map(({ type }, n) => ({ name: stagedName(n), type })),
    ...(isChecked || castFaults.length > 0 ? columns({ failed_check: 'text' }) : []),
  ];
  const selectedFrom = (rows: Sql) => sql`SELECT ${join(list)} FROM (${rows})`;
  return {
    ...translation,
    pipelineFile,
    table: { ...table, columns: own },
    staged: { name: `millrace_result_${id}`, columns: staged },
    upsert,
    rows: selectedFrom(translation.rows),
    fields: outputs.map(({ column, value }, n) => ({ name: column, type: value.type, column: stagedName(n) })),
    casts: cast.map(({ column }) => column),
    canEmptyKeys:
      translation.readsLists && !outputs.some(({ column, given }) => given.isFromList && upsert?.key.includes(column)),
    split(warehouse) {
      const stages = translation.split(warehouse);
      return 'cause' in stages ? stages : { ...stages, finish: (gathered) => selectedFrom(stages.finish(gathered)) };
    },
  };
}

const isNulled = (given: Value, value: Value) =>
  sql`(${verbatim(given.sql)} IS NOT NULL AND ${verbatim(value.sql)} IS NULL)`;

/** Spark's cast would wrap such a number round, or give the largest int, or null. */
function overflowsInt(given: Value): Sql {
  const number = verbatim(castTo(given, 'double').sql);
  return sql`(${number} <= ${-(2 ** 31) - 1} OR ${number} >= ${2 ** 31}) AND NOT isnan(${number})`;
}

function checkKeyAndWatermark(columns: Column[], { key, watermark }: UpsertKey): void {
  const names = columns.map((column) => column.name);
  for (const wanted of watermark ? [...key, watermark] : key) {
    const role = key.includes(wanted) ? 'key' : 'watermark';
    const column = columns.find((candidate) => candidate.name === wanted);
    if (!column)
      throw new Refusal(
        `It gives no column ${wanted} for the ${role}${suggestion(wanted, names) || `. It gives ${names.join(', ')}.`}`,
      );
    if (typeof column.type !== 'string')
      throw new Refusal(`The ${role} ${wanted} may not be an array, a map or a struct.`);
  }
}

/** Why a query that needs all records must run in one function on AWS, if it must. */
export function obstacleOnAws({ isPerRecord, split }: Pick<Translation, 'isPerRecord' | 'split'>): string | undefined {
  const stages = isPerRecord ? undefined : split(athenaDialect);
  return stages && 'cause' in stages ? stages.cause : undefined;
}
