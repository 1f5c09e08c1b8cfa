import { type Computed, columnOf, extended, namesIn, type Plan } from '../plan/plan.ts';
import type { Query } from '../syntax/ast.ts';
import { arrayOf } from '../types.ts';
import { athena, duckOf, separated, shared, type Value, withAthena } from '../value.ts';

/** A value that a query can name. */
export interface Column extends Value {
  name: string;
  qualifier?: string;
  /** The catalog and the schema that its table was named with, which may stand before the qualifier. */
  namespace?: string[];
  /** Equal for two columns that are one column selected twice, which is not ambiguous. */
  origin: string;
  /** Reached only through its qualifier, as the two sides of a USING column are. */
  isHidden?: boolean;
  /** See `Field.isMetadata`. */
  isMetadata?: boolean;
  /** Where it stands in the text, if it is an expression that has no alias. */
  unnamedAt?: number;
  /** Why a query may not read it. */
  refusal?: string;
}

export interface Relation {
  plan: Plan;
  columns: Column[];
  /** The column that holds the number of the last source record behind each row. */
  record: Value;
  /** The columns that sort the rows as Spark would give them from one partition: numbers, or arrays of numbers. */
  order: Value[];
  /** The column that names each row's file. It is lost where rows of several records meet. */
  file?: Value;
}

/** What the translation of one query shares. */
export interface Context {
  /** A new column name. */
  fresh(): string;
  now: Value;
  /** Reads a view; undefined if there is none of that name. */
  view(name: string): Relation | undefined;
  viewNames: string[];
  /** By a view's name in lower case: the longest namespace that the query has given it so far. */
  namespaces: Map<string, string[]>;
  isLarge: boolean;
  /** A pipeline's SQL runs unchanged, so its simplest expressions need no alias. See `sparkNameOf`. */
  namesExpressions?: boolean;
  ctes: Map<string, { query: Query; columns: string[] | null; context: Context; usedAt: Set<number> }>;
  /** The columns of the queries around a subquery, innermost first. */
  outer: Column[][];
  /**
   * Set if the query is to keep the records whose lists give no row. It gathers the names of the columns that come from
   * a list. Every generator is then an outer one, and conditions on such columns are left out.
   */
  fromLists?: Set<string>;
  /** Notes that the plan does not show all that the query reads, so that it can only run whole. */
  keepWhole(cause: string, at: number): void;
  /** Passed along because queries and expressions contain each other. */
  resolveQuery(query: Query, context: Context): Relation;
}

export function computed(context: Context, value: Value): Computed {
  const name = context.fresh();
  if (comesFromList(context, value)) context.fromLists?.add(name);
  return { name, value };
}

export const comesFromList = ({ fromLists }: Pick<Context, 'fromLists'>, { sql }: Value) =>
  fromLists !== undefined && [...namesIn(sql)].some((name) => fromLists.has(name));

/** Selects values as new columns. Every relation that is handed on is made by this, so no two share a column name. */
export function projected(
  context: Context,
  { plan, record, order, file }: Omit<Relation, 'columns'>,
  outputs: (Omit<Column, 'origin'> & { origin?: string })[],
): Relation {
  const selected: Computed[] = [];
  const columns = outputs.map(({ name, origin, unnamedAt, refusal, ...value }) => {
    const column = computed(context, value);
    selected.push(column);
    return { ...columnOf(column), name, origin: origin ?? column.name, unnamedAt, refusal };
  });
  return { plan: extended(plan, selected), columns, record, order, file };
}

const LAST = 2n ** 63n - 1n;

/** One value that sorts the rows as the columns do. They are null on the side that an outer join has not found. */
export function sequenceOf(order: Value[]): Value {
  const [first, second] = order;
  if (first && !second) return first;
  const lists = (open: string) =>
    order.map((column) =>
      column.type === 'bigint'
        ? athena`${open}coalesce(${column}, ${LAST})]`
        : athena`coalesce(${column}, ${open}${LAST}])`,
    );
  const sql = duckOf(athena`list_concat(${lists('[')})`);
  return withAthena(
    { sql, type: arrayOf('bigint') },
    'the order',
    () => athena`(${separated(lists('ARRAY['), ' || ')})`,
  );
}

/** What a group of rows keeps of them: the last record, and the place of the first row. */
export function traceOfGroups(context: Context, { record, order }: Pick<Relation, 'record' | 'order'>) {
  const sequence = sequenceOf(order);
  return {
    last: computed(context, shared('bigint', athena`max(${record})`)),
    first: computed(context, shared(sequence.type, athena`min(${sequence})`)),
  };
}

/** One row for each different row, placed where the first of them stood. */
export function withoutRepeats(rows: Relation, context: Context): Relation {
  const { last, first } = traceOfGroups(context, rows);
  const plan: Plan = { kind: 'aggregate', input: rows.plan, keys: rows.columns, columns: [last, first] };
  return { plan, columns: rows.columns, record: columnOf(last), order: [columnOf(first)] };
}
