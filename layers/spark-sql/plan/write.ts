import { duck, type Value } from '../value.ts';
import { type Computed, namesIn, type Plan, type PlanOf, type Question } from './plan.ts';

/** What differs from one engine to the next, or from one part of a query to the next. */
export interface Target {
  /** The SQL for a step whose rows are made elsewhere. */
  standIn?(plan: Plan, used: Set<string>): string | undefined;
  /** The step with its own values in the engine's SQL. Without it, they are DuckDB's. */
  translated?(plan: Plan): Plan;
  unnest(plan: PlanOf<'unnest'>, input: string, used: Set<string>): string;
  join(plan: PlanOf<'join'>, left: string, right: string): string;
}

export const DUCKDB: Target = {
  unnest({ list, element, position, keepsRow }, input, used) {
    const each = (sql: string) =>
      keepsRow ? duck`unnest(CASE WHEN len(${list}) > 0 THEN ${sql} ELSE [NULL] END)` : `unnest(${sql})`;
    // DuckDB would work the positions out even if nothing read them.
    const positions = used.has(position) ? `, ${each(duck`range(len(${list}))`)} AS ${position}` : '';
    return `SELECT *, ${each(list.sql)} AS ${element}${positions} FROM (${input})`;
  },

  join({ type, condition, isLateral, left: first }, left, right) {
    // DuckDB takes few conditions on an outer lateral join, but any inside it.
    const joined = isLateral
      ? duck`LATERAL (SELECT * FROM (${right}) WHERE ${condition}) ON true`
      : duck`(${right}) ON ${condition}`;
    // It does not reorder joins across a subquery either.
    return `${first.kind === 'join' ? left : `SELECT * FROM (${left})`} ${type} JOIN ${joined}`;
  },
};

/** A query that has at least the columns that `wanted` uses. */
export function writePlan(plan: Plan, wanted: Value[], target: Target = DUCKDB): string {
  const writer = new Writer(target);
  writer.use(wanted);
  return writer.rows(plan);
}

/** The columns of each view that are read for the wanted values. A view may come several times. */
export function viewsReadBy(plan: Plan, wanted: Value[]): { view: string; columns: Computed[] }[] {
  const reads: { view: string; columns: Computed[] }[] = [];
  function note(step: Plan): Plan {
    if (step.kind === 'rows' && step.view) reads.push({ view: step.view, columns: step.columns });
    return step;
  }
  writePlan(plan, wanted, { ...DUCKDB, translated: note });
  return reads;
}

/** A subquery as an expression, for DuckDB. */
export const writeQuestion = (question: Question) => new Writer(DUCKDB).question(question);

/** Writes each step before the steps below it, so that it is known by then which of their columns are used. */
class Writer {
  readonly #target: Target;
  readonly #used = new Set<string>();

  constructor(target: Target) {
    this.#target = target;
  }

  use(values: Value[]): string {
    for (const { sql } of values) for (const name of namesIn(sql)) this.#used.add(name);
    return duck`${values}`;
  }

  rows(given: Plan): string {
    const standIn = this.#target.standIn?.(given, this.#used);
    if (standIn) return standIn;
    const trimmed = this.#withoutUnused(given);
    if (this.#addsNothing(trimmed) && 'input' in trimmed) return this.rows(trimmed.input);
    const plan = this.#target.translated?.(trimmed) ?? trimmed;

    switch (plan.kind) {
      case 'rows': {
        // Only rows that are made up can use the columns of a query around them.
        if (!plan.view) this.use([{ sql: plan.sql, type: 'void' }]);
        return `SELECT ${aliased(plan.columns).join(', ') || '0'} FROM (${plan.sql})`;
      }
      case 'extend':
      case 'window':
        return `SELECT *, ${this.#list(plan.columns).join(', ')} FROM (${this.rows(plan.input)})`;
      case 'filter': {
        const condition = this.use([plan.condition]);
        return `SELECT * FROM (${this.rows(plan.input)}) WHERE ${condition}`;
      }
      case 'unnest':
        this.use([plan.list]);
        return this.#target.unnest(plan, this.rows(plan.input), this.#used);
      case 'subquery':
        return `SELECT *, ${this.question(plan.question)} AS ${plan.name} FROM (${this.rows(plan.input)})`;
      case 'aggregate': {
        const keys = this.use(plan.keys);
        const list = [...(keys ? [keys] : []), ...this.#list(plan.columns)];
        return `SELECT ${list.join(', ') || 'count(*)'} FROM (${this.rows(plan.input)}) ${keys && `GROUP BY ${keys}`}`;
      }
      case 'limit': {
        const order = this.use(plan.order);
        return `SELECT * FROM (${this.rows(plan.input)})
          ORDER BY ${order} OFFSET ${plan.offset} ${plan.limit === null ? '' : `LIMIT ${plan.limit}`}`;
      }
      case 'join': {
        this.use([plan.condition]);
        const right = this.rows(plan.right);
        return this.#target.join(plan, this.rows(plan.left), right);
      }
      case 'set':
        return this.#setOperation(plan);
    }
  }

  question(question: Question): string {
    if (question.form === 'exists') return `EXISTS (SELECT 1 FROM (${this.rows(question.rows)}))`;
    const values = `(SELECT ${this.use([question.found])} FROM (${this.rows(question.rows)}))`;
    return question.form === 'in' ? `(${this.use([question.sought])} IN ${values})` : values;
  }

  #setOperation({ operator, all, sides, columns }: PlanOf<'set'>): string {
    const keepsAll = operator === 'UNION' && all;
    const selects = sides.map((side) => {
      const selected = side.columns
        .map((value, n) => ({ name: columns[n]?.sql ?? '', value }))
        .filter(({ name }) => !keepsAll || this.#used.has(name));
      return `SELECT ${this.#list(selected).join(', ') || '0'} FROM (${this.rows(side.plan)})`;
    });
    return selects.join(` ${operator} ${all ? 'ALL' : ''} `);
  }

  #list(columns: Computed[]): string[] {
    this.use(columns.map(({ value }) => value));
    return aliased(columns);
  }

  #withoutUnused(plan: Plan): Plan {
    if (plan.kind === 'set' || !('columns' in plan)) return plan;
    return { ...plan, columns: plan.columns.filter(({ name }) => this.#used.has(name)) };
  }

  #addsNothing(plan: Plan): boolean {
    if (plan.kind === 'subquery') return !this.#used.has(plan.name);
    return (plan.kind === 'extend' || plan.kind === 'window') && plan.columns.length === 0;
  }
}

const aliased = (columns: Computed[]) => columns.map(({ name, value }) => duck`${value} AS ${name}`);
