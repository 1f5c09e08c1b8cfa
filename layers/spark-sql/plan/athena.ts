import { isFloating, isNested, isStruct, type Type, typesIn } from '../types.ts';
import { duck, type Value } from '../value.ts';
import { isCorrelatedAggregate } from './inspect.ts';
import { type Computed, isColumn, namesIn, type Plan } from './plan.ts';
import { withColumnBelow } from './push-down.ts';
import type { Target } from './write.ts';

/** Athena's limit on a statement is 256 KiB, and the tables over the staged files take some of that. */
export const MAX_ATHENA_CHARACTERS = 200_000;

/** Its message says what keeps a query from the warehouse. */
export class NotForWarehouse extends Error {
  /** The cause's offset in the query. */
  at?: number;
}

function untranslated(subject: string, at?: number): never {
  throw Object.assign(new NotForWarehouse(`${subject} has no exact translation for Athena`), { at });
}

/** Whether Athena can read it from a staged file. */
export function fitsAthena(type: Type): boolean {
  const hasOddName = (inner: Type) =>
    isStruct(inner) && inner.fields.some(({ name, refusal }) => !refusal && !/^\w{1,255}$/.test(name));
  return !typesIn(type).some((inner) => inner === 'interval' || hasOddName(inner));
}

/** `fresh` names the columns that are added below. */
export function athenaTarget(fresh: () => string): Target {
  return {
    translated: (plan) => translated(plan, fresh),

    // What UNNEST makes of an array of rows differs between Athena and Trino, so it is given none.
    unnest({ list, element, position, keepsRow }, input) {
      const marks = duck`transform(${list}, item -> true)`;
      const isThere = `${position}_is_there`;
      const place = `${position}_place`;
      return duck`SELECT *, IF(${isThere}, element_at(${list}, ${place})) AS ${element},
          IF(${isThere}, ${place} - 1) AS ${position}
        FROM (${input})
        CROSS JOIN UNNEST(${keepsRow ? duck`IF(cardinality(${list}) > 0, ${marks}, ARRAY[false])` : marks})
          WITH ORDINALITY AS ${position}_each (${isThere}, ${place})`;
    },

    join({ type, condition }, left, right) {
      if (type !== 'SEMI' && type !== 'ANTI')
        return duck`SELECT * FROM (${left}) ${type} JOIN (${right}) ON ${condition}`;
      return duck`SELECT * FROM (${left})
        WHERE ${type === 'ANTI' ? 'NOT' : ''} EXISTS (SELECT 1 FROM (${right}) WHERE ${condition})`;
    },
  };
}

function translated(plan: Plan, fresh: () => string): Plan {
  switch (plan.kind) {
    case 'rows':
      return untranslated('range with a column as its argument');
    case 'extend':
    case 'window':
    case 'aggregate': {
      const values = new Values([plan.input], fresh);
      const write = (value: Value) => (plan.kind === 'extend' ? values.anywhere(value) : values.onAthena(value));
      const columns = plan.columns.map(({ name, value }) => ({ name, value: write(value) }));
      return { ...plan, columns, input: values.inputs[0] ?? plan.input };
    }
    case 'filter': {
      const values = new Values([plan.input], fresh);
      return { ...plan, condition: values.anywhere(plan.condition), input: values.inputs[0] ?? plan.input };
    }
    case 'subquery': {
      const { question } = plan;
      // Trino before version 430 could give a wrong result for it, and Athena does not say which version it has.
      if (isCorrelatedAggregate(question)) untranslated('an aggregate in a correlated subquery', question.at);
      if (question.form !== 'in') return plan;
      // Athena's IN does not find NaN, nor a null inside a value.
      const { type } = question.sought;
      if (isFloating(type) || isNested(type))
        untranslated('IN with a subquery of doubles, arrays or structs', question.at);
      const values = new Values([plan.input], fresh);
      const sought = values.anywhere(question.sought);
      return { ...plan, question: { ...question, sought }, input: values.inputs[0] ?? plan.input };
    }
    case 'join': {
      if (plan.isLateral) untranslated('a LATERAL subquery', plan.at);
      const values = new Values([plan.left, plan.right], fresh);
      const condition = values.anywhere(plan.condition);
      const [left = plan.left, right = plan.right] = values.inputs;
      return { ...plan, condition, left, right };
    }
    default:
      return plan;
  }
}

/** Writes the values of one step for Athena. Whatever depends on one record alone is left to DuckDB, in `inputs`. */
class Values {
  readonly inputs: Plan[];
  readonly #fresh: () => string;
  readonly #below = new Map<string, string>();

  constructor(inputs: Plan[], fresh: () => string) {
    this.inputs = inputs;
    this.#fresh = fresh;
  }

  anywhere(value: Value): Value {
    if (isColumn(value)) return value;
    const below = namesIn(value.sql).size > 0 && this.#fromBelow(value);
    if (below) return below;
    try {
      return this.onAthena(value);
    } catch (error) {
      const lastResort = error instanceof NotForWarehouse && this.#fromBelow(value, this.#fresh);
      if (!lastResort) throw error;
      return lastResort;
    }
  }

  onAthena({ sql, type, onAthena }: Value): Value {
    try {
      if (onAthena?.of !== sql) return untranslated('an expression');
      const { pieces } = onAthena.write?.() ?? untranslated(onAthena.subject);
      const written = pieces.map((piece) => (typeof piece === 'string' ? piece : this.anywhere(piece).sql)).join('');
      if (written.length > MAX_ATHENA_CHARACTERS) throw new NotForWarehouse('it is too long for Athena');
      return { sql: written, type };
    } catch (error) {
      // The innermost value that has a position gives it.
      if (error instanceof NotForWarehouse) error.at ??= onAthena?.at;
      throw error;
    }
  }

  #fromBelow(value: Value, fresh?: () => string): Value | undefined {
    if (!fitsAthena(value.type)) return undefined;
    const name = this.#below.get(value.sql) ?? this.#addBelow({ name: this.#fresh(), value }, fresh);
    return name ? { sql: name, type: value.type } : undefined;
  }

  #addBelow(column: Computed, fresh?: () => string): string | undefined {
    for (const [n, input] of this.inputs.entries()) {
      const widened = withColumnBelow(input, column, fresh);
      if (!widened) continue;
      this.inputs[n] = widened;
      this.#below.set(column.value.sql, column.name);
      return column.name;
    }
    return undefined;
  }
}
