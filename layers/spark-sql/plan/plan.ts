import type { Join, SetOperation } from '../syntax/ast.ts';
import { elementOf, type Type } from '../types.ts';
import type { Value } from '../value.ts';

/*
 * What a resolved query does, step by step. Each column has a generated name that no other column of the query has. So
 * a step hands on all the columns that it is given, and those that nothing uses are left out when the SQL is written.
 * `at` is an offset in the query's text.
 */

export interface Computed {
  name: string;
  value: Value;
}

/** What a subquery is asked: its one value, whether it has a row, or whether `sought` is among its values. */
export type Question = { type: Type; rows: Plan; at?: number } & (
  | { form: 'exists' }
  | { form: 'value'; found: Value }
  | { form: 'in'; found: Value; sought: Value }
);

export type Plan =
  /** A DuckDB query: the records of a view, or rows that are made up. `columns` are worked out from its own. */
  | { kind: 'rows'; sql: string; view?: string; columns: Computed[] }
  | { kind: 'extend'; input: Plan; columns: Computed[] }
  /** `correlation` is set if the condition says that a value of these rows equals one of the query around them. */
  | { kind: 'filter'; input: Plan; condition: Value; correlation?: { inner: Value; outer: Value } }
  /** One row for each element of the column `list`. With `keepsRow`, one row of nulls if there is none. */
  | { kind: 'unnest'; input: Plan; list: Value; element: string; position: string; keepsRow: boolean }
  | { kind: 'window'; input: Plan; columns: Computed[]; numbersAllRows?: boolean }
  | { kind: 'subquery'; input: Plan; name: string; question: Question }
  /** It hands on only its keys, which are columns. */
  | { kind: 'aggregate'; input: Plan; keys: Value[]; columns: Computed[] }
  | { kind: 'limit'; input: Plan; order: Value[]; limit: number | null; offset: number }
  | { kind: 'join'; type: Join['type']; left: Plan; right: Plan; condition: Value; isLateral: boolean; at?: number }
  /** Each side has one column for each of `columns`. */
  | { kind: 'set'; operator: SetOperation['operator']; all: boolean; sides: Side[]; columns: Value[] };

export interface Side {
  plan: Plan;
  columns: Value[];
}

export type PlanOf<Kind extends Plan['kind']> = Extract<Plan, { kind: Kind }>;

export const columnOf = ({ name, value }: Computed): Value => ({ sql: name, type: value.type });
export const isColumn = ({ sql }: Value) => /^c\d+$/.test(sql);

export const extended = (input: Plan, columns: Computed[]): Plan =>
  columns.length === 0 ? input : { kind: 'extend', input, columns };

/** A step that gives its rows from one row at a time. */
export const isPerRow = (plan: Plan): plan is PlanOf<'extend' | 'filter' | 'unnest'> =>
  plan.kind === 'extend' || plan.kind === 'filter' || plan.kind === 'unnest';

const NAME_OR_QUOTED = /'[^']*'|"[^"]*"|\bc\d+\b/g;

/** The generated names that a piece of SQL uses. */
export const namesIn = (sql: string) => new Set(sql.match(NAME_OR_QUOTED)?.filter((found) => found.startsWith('c')));

/** The SQL with each of the columns replaced by what it is worked out from. */
export function inlined(sql: string, columns: Computed[]): string {
  return sql.replace(NAME_OR_QUOTED, (found) => columns.find(({ name }) => name === found)?.value.sql ?? found);
}

/** Whether it gives another value each time that it is worked out. */
export const isVolatile = (sql: string) => /\b(uuid|random)\(\)/.test(sql.replace(/'[^']*'/g, ''));

const knownColumns = new WeakMap<Plan, Map<string, Type>>();

/** The type of each column that the plan gives, by its name. */
export function columnsOf(plan: Plan): Map<string, Type> {
  const known = knownColumns.get(plan) ?? new Map(listColumns(plan));
  knownColumns.set(plan, known);
  return known;
}

function listColumns(plan: Plan): [string, Type][] {
  const entriesOf = (columns: Value[]) => columns.map(({ sql, type }): [string, Type] => [sql, type]);
  switch (plan.kind) {
    case 'rows':
      return entriesOf(plan.columns.map(columnOf));
    case 'extend':
    case 'window':
      return [...columnsOf(plan.input), ...entriesOf(plan.columns.map(columnOf))];
    case 'filter':
    case 'limit':
      return [...columnsOf(plan.input)];
    case 'unnest':
      return [...columnsOf(plan.input), [plan.element, elementOf(plan.list.type)], [plan.position, 'bigint']];
    case 'subquery':
      return [...columnsOf(plan.input), [plan.name, plan.question.type]];
    case 'aggregate':
      return entriesOf([...plan.keys, ...plan.columns.map(columnOf)]);
    case 'join':
      return [...columnsOf(plan.left), ...(['SEMI', 'ANTI'].includes(plan.type) ? [] : columnsOf(plan.right))];
    case 'set':
      return entriesOf(plan.columns);
  }
}

export const hasColumnsFor = (plan: Plan, sql: string) => [...namesIn(sql)].every((name) => columnsOf(plan).has(name));
