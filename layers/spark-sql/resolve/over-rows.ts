import { choose } from '../builtins/definition.ts';
import type { CallOverRows, Group } from '../builtins/group.ts';
import { allOf, applied, functions } from '../builtins/table.ts';
import { mayFail } from '../failures.ts';
import { isAnsi, withoutAnsi } from '../mode.ts';
import { at, refuse } from '../refusal.ts';
import { type Call, contains, type Expression } from '../syntax/ast.ts';
import { athena, duckOf, literal, type Pieces, type Value, withAthena } from '../value.ts';
import { resolveArguments, resolveCondition } from './expression.ts';
import type { Scope } from './scope.ts';

export function hasAggregate(node: Expression): boolean {
  return contains(node, (inner) => inner.kind === 'call' && !inner.over && functions.aggregate.has(inner.name));
}

/** The call with what follows its brackets in both engines. */
export function followedBy(node: Call, { type, duckdb, onAthena }: CallOverRows, rest: Pieces): Value {
  const write = () => onAthena && athena`${onAthena}${rest}`;
  return withAthena({ sql: duckdb + duckOf(rest), type }, node.over ? `${node.name} over a window` : node.name, write);
}

/** An aggregate or a window function. `only` is a condition on the rows that it takes, besides its own FILTER. */
export function overRows(
  node: Call,
  scope: Scope,
  group: (filter: Pieces) => Omit<Group, 'distinct' | 'ignoreNulls'>,
  only?: Value,
): Value {
  const [first] = node.args;
  const countsRows = node.name === 'count' && first?.kind === 'star' && first.path.length === 0 && !node.distinct;
  const given = countsRows ? [literal('int', '1')] : resolveArguments(node, scope);
  const conditions = [...(node.filter ? [resolveCondition(node.filter, scope)] : []), ...(only ? [only] : [])];
  const filter = conditions.length > 0 ? athena` FILTER (WHERE ${allOf(conditions)})` : athena``;
  return at(
    node.at,
    () => {
      if (node.ignoreNulls && !/^(first|last|any_value|lag|lead|nth_value)/.test(node.name))
        refuse('It takes no IGNORE NULLS');
      const { row, args } = choose(functions.aggregate.get(node.name) ?? functions.window.get(node.name) ?? [], given);
      // The engines work an argument out also for the rows that the filter drops.
      const isGuarded = (arg: Value) => isAnsi() && conditions.length > 0 && mayFail(arg);
      const guarded = args.map((arg) => (isGuarded(arg) ? applied('case', allOf(conditions), arg) : arg));
      const rows = {
        ...group(filter),
        distinct: node.distinct ? 'DISTINCT ' : '',
        ignoreNulls: node.ignoreNulls ?? false,
      };
      const translate = () => row.translation(rows, ...guarded);
      return node.name.startsWith('try_') ? withoutAnsi(translate) : translate();
    },
    node.name,
  );
}
