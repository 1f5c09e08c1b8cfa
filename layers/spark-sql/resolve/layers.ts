import { type Computed, columnOf, extended, namesIn, type Plan, type Question } from '../plan/plan.ts';
import type { Value } from '../value.ts';
import { withSubquery } from './decorrelate.ts';
import { type Context, computed } from './relation.ts';

/** Columns that are computed side by side below the select list, so that its expressions need only name them. */
export class SideBySide {
  readonly #context: Context;
  readonly #columns = new Map<string, Computed>();

  constructor(context: Context) {
    this.#context = context;
  }

  add(value: Value): Value {
    const column = this.#columns.get(value.sql) ?? computed(this.#context, value);
    this.#columns.set(value.sql, column);
    return columnOf(column);
  }

  get columns(): Computed[] {
    return [...this.#columns.values()];
  }
}

/** Columns that are computed one after another, so that each may use the earlier ones. */
export class Layers {
  readonly #context: Context;
  readonly #names: string[] = [];
  readonly #steps: ((input: Plan) => Plan)[] = [];

  constructor(context: Context) {
    this.#context = context;
  }

  add(value: Value): Value {
    const column = computed(this.#context, value);
    this.addStep([column.name], (input) => extended(input, [column]));
    return columnOf(column);
  }

  addWindow(value: Value): Value {
    const column = computed(this.#context, value);
    this.addStep([column.name], (input) => ({ kind: 'window', input, columns: [column] }));
    return columnOf(column);
  }

  addSubquery(question: Question): Value {
    const name = this.#context.fresh();
    this.addStep([name], (input) => withSubquery(input, name, question, this.#context));
    return { sql: name, type: question.type };
  }

  /** For a step that may also multiply the rows. */
  addStep(names: string[], step: (input: Plan) => Plan): void {
    this.#names.push(...names);
    this.#steps.push(step);
  }

  isUsedBy(sql: string): boolean {
    const used = namesIn(sql);
    return this.#names.some((name) => used.has(name));
  }

  addTo(plan: Plan): Plan {
    return this.#steps.reduce((input, step) => step(input), plan);
  }
}
