import type { Engine } from '../duckdb/engine.ts';
import { type Dialect, duckdbDialect, type Sql, verbatim } from '../sql/index.ts';
import { parsed } from './date-patterns.ts';
import { inMode } from './mode.ts';
import { NotForWarehouse } from './plan/athena.ts';
import { isOnlyOnRecords } from './plan/inspect.ts';
import { columnOf } from './plan/plan.ts';
import { reachOf } from './plan/reach.ts';
import { type Obstacle, type SplitQuery, splitPlan } from './plan/split.ts';
import { viewsReadBy, writePlan } from './plan/write.ts';
import { explained, positionIn, Refusal, tentatively } from './refusal.ts';
import { resolveCondition } from './resolve/expression.ts';
import { sameName } from './resolve/names.ts';
import { resolveQuery } from './resolve/query.ts';
import { type Context, comesFromList, computed } from './resolve/relation.ts';
import { SCRIPT_FUNCTION } from './scripts/script.ts';
import { runScript } from './scripts/table.ts';
import { parseCondition, parsePipelineQuery, parseQuery } from './syntax/parse.ts';
import type { Field } from './types.ts';
import { duck, identifier, literal, quoted, type Value } from './value.ts';

/* Spark SQL in, DuckDB SQL out. It means what it does in Spark 3.5 with ANSI off, or in Spark 4 with it on, in UTC. */

/** A table that a query may read. */
export interface View {
  name: string;
  fields: Field[];
  /**
   * A DuckDB query with a column for each field, the record's number in `millrace_record` and its file's URL in
   * `millrace_file_url`.
   */
  rows: Sql;
  /** Set if its rows do not say which file they came from. */
  lacksFiles?: boolean;
  /** See `isLarge`. */
  isLarge?: boolean;
}

export interface Translation {
  /** Each value's SQL is a column of `rows`. */
  columns: (Value & { name: string; unnamedAt?: number; refusal?: string; isFromList?: boolean })[];
  /** Whether it has a generator. This and `isFromList` are known only with `keepsEmptyLists`. */
  readsLists: boolean;
  rows: Sql;
  /** The column of `rows` that holds the number of the last record behind each row. */
  record: Sql;
  /** The query may run on any part of the records, because each of its rows comes from one record. */
  isPerRecord: boolean;
  /** For any other query. The last stage gives the same columns as `rows`. */
  split(warehouse: Dialect): SplitQuery | Obstacle;
  /** The fields of a view that the query cannot do without. */
  fieldsRead(view: View): Field[];
  /** Those of `fieldsRead` of which that is certain. */
  fieldsSurelyRead(view: View): Field[];
  /** In ANSI mode: the failure that an engine's error reports, and whether one record can be its cause. */
  failureIn(error: string): { message: string; isOfRecord: boolean } | undefined;
}

/**
 * To add up each group's doubles in the order of the records, DuckDB must hold them all in memory. So it does that only
 * for a small input. For a large one, Spark's order is not fixed either.
 */
export const isLarge = (records: number) => records > 500_000;

export const RECORD_COLUMN = 'millrace_record';
export const FILE_COLUMN = 'millrace_file_url';
const MAX_COLUMNS = 200_000;

function contextFor(now: string, views: View[] = [], keepWhole: Context['keepWhole'] = () => {}): Context {
  let columns = 0;
  const context: Context = {
    fresh() {
      // CTEs are written out where they are used, so a chain of them could grow without end.
      if (columns === MAX_COLUMNS) throw new Refusal('The query is too large');
      return `c${++columns}`;
    },
    now: literal('timestamp', now.replace('T', ' ').replace('Z', '')),
    viewNames: views.map(({ name }) => name),
    namespaces: new Map(),
    view(name) {
      const view = views.find((each) => each.name === name) ?? views.find((each) => sameName(name, each.name));
      if (!view) return undefined;
      const record = computed(context, { sql: RECORD_COLUMN, type: 'bigint' });
      const file = computed(context, { sql: FILE_COLUMN, type: 'string' });
      const selected = view.fields.map((field) => ({
        field,
        ...computed(context, { sql: identifier(field.name), type: field.type }),
      }));
      return {
        plan: {
          kind: 'rows',
          sql: view.rows.render(duckdbDialect),
          view: view.name,
          columns: [record, file, ...selected],
        },
        columns: selected.map(({ field, name }) => ({ ...field, sql: name, origin: name })),
        file: view.lacksFiles ? undefined : columnOf(file),
        record: columnOf(record),
        order: [columnOf(record)],
      };
    },
    ctes: new Map(),
    isLarge: views.some((view) => view.isLarge),
    outer: [],
    keepWhole,
    resolveQuery,
  };
  return context;
}

/** Throws a `Refusal` if the text is not SQL that we can read. Names and types are checked later, against a view. */
export function checkSyntax(text: string): void {
  explained(text, () => parseQuery(text));
}

/** The same for a condition. With fields, it must also fit them. */
export function checkCondition(text: string, fields?: Field[]): void {
  if (fields) translateCondition(text, fields, new Date(0).toISOString());
  else explained(text, () => parseCondition(text));
}

/**
 * `now` is what current_timestamp gives, in ISO form. With `keepsEmptyLists`, a record also gives a row if its list
 * has no element, or none that meets the query's conditions.
 */
export function translateQuery(
  text: string,
  views: View[],
  now: string,
  { keepsEmptyLists = false, ansi = false, inPipeline = false } = {},
): Translation {
  const placed = (cause: string, at?: number): Obstacle => ({
    cause: at === undefined ? cause : `${cause} (${positionIn(text, at)})`,
  });
  let obstacle: Obstacle | undefined;
  const context = contextFor(now, views, (cause, at) => {
    obstacle = placed(cause, at);
  });
  context.namesExpressions = inPipeline;
  if (keepsEmptyLists) context.fromLists = new Set();
  return explained(text, () => {
    const mode = ansi ? { text, messages: new Map<string, string>() } : undefined;
    const query = inPipeline ? parsePipelineQuery(text) : parseQuery(text);
    const { plan, columns, record } = inMode({ ansi: mode }, () => resolveQuery(query, context, true));
    if (columns.length === 0) throw new Refusal('The query gives no column');
    const wanted = [...columns, record];
    function fieldsSurelyRead(view: View): Field[] {
      const read = viewsReadBy(plan, wanted).flatMap((each) => (each.view === view.name ? each.columns : []));
      return view.fields.filter(({ name }) => read.some(({ value }) => value.sql === identifier(name)));
    }
    return {
      columns: columns.map((column) => ({ ...column, isFromList: comesFromList(context, column) })),
      readsLists: Boolean(context.fromLists?.size),
      rows: verbatim(writePlan(plan, wanted)),
      record: verbatim(record.sql),
      isPerRecord: !obstacle && reachOf(plan) === 'one record',
      // The plan does not show what a subquery reads if that stays in its place.
      fieldsRead: (view) => (obstacle ? view.fields : fieldsSurelyRead(view)),
      fieldsSurelyRead,
      failureIn(error) {
        const message = [...(mode?.messages.values() ?? [])].find((each) => error.includes(each));
        return message ? { message, isOfRecord: !obstacle && isOnlyOnRecords(plan, quoted(message)) } : undefined;
      },
      split(dialect) {
        const stages = obstacle ?? splitPlan({ plan, wanted, record, dialect, fresh: context.fresh });
        return stages instanceof NotForWarehouse ? placed(stages.message, stages.at) : stages;
      },
    };
  });
}

/** A condition on the fields. Each is in the `column` that it names, or else in one of its own name. */
export function translateCondition(text: string, fields: (Field & { column?: string })[], now: string): Sql {
  const columns = fields.map(({ name, type, column = name }) => ({
    name,
    type,
    sql: identifier(column),
    origin: name,
  }));
  return verbatim(
    duck`(${explained(text, () => resolveCondition(parseCondition(text), { context: contextFor(now), columns }))})`,
  );
}

/** The fields that a condition cannot do without. Throws a `Refusal` if it does not fit them. */
export function fieldsReadBy(text: string, fields: Field[]): Field[] {
  const translate = (given: Field[]) => translateCondition(text, given, new Date(0).toISOString());
  translate(fields);
  return fields.filter((field) => !tentatively(() => translate(fields.filter((other) => other !== field))));
}

/** Call it before running translated SQL. */
export const prepareEngine = (engine: Engine) => engine.define(SCRIPT_FUNCTION, runScript);

/** For DuckDB: the timestamp that a text spells in one of Java's patterns. Throws a `Refusal` for a bad pattern. */
export function parseTime(text: Sql, pattern: string): Sql {
  return verbatim(parsed({ type: 'string', sql: text.render(duckdbDialect) }, pattern).sql);
}
