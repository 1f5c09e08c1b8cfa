import type { CallOverRows } from '../builtins/group.ts';
import { applied, functions, GROUPING_FUNCTIONS } from '../builtins/table.ts';
import { orderable } from '../coercion.ts';
import { columnOf, extended, type Plan } from '../plan/plan.ts';
import { at, refuse, tentatively } from '../refusal.ts';
import { type Call, contains, type Expression, type GroupingSets, type Select } from '../syntax/ast.ts';
import { literal, nullOf, type Pieces, type Value } from '../value.ts';
import { expandStar, resolve, resolveArguments } from './expression.ts';
import { unnested } from './generate.ts';
import { SideBySide } from './layers.ts';
import { findColumn, isTheWordAll, sameName } from './names.ts';
import { ordinalOf } from './ordering.ts';
import { followedBy, hasAggregate, overRows } from './over-rows.ts';
import { computed, type Relation, sequenceOf, traceOfGroups } from './relation.ts';
import type { Scope } from './scope.ts';

const MAX_SETS = 4096;

/** What rows are grouped by. With `sets`, each row is in one group for each of those. */
export interface GroupKeys {
  keys: Value[];
  sets?: Value[][];
}

function setsOf(node: GroupingSets | Expression): Expression[][] {
  if ('kind' in node) return [[node]];
  const parts = node.parts.map(setsOf);
  if (node.form === 'each of') return parts.flat();
  if (node.form === 'rollup') return [...parts, []].map((_, n) => parts.slice(0, parts.length - n).flat(2));
  const choices = node.form === 'cube' ? parts.map((part) => [...part, []]) : parts;
  if (choices.reduce((count, choice) => count * choice.length, 1) > MAX_SETS)
    refuse(`There are over ${MAX_SETS} grouping sets`);
  return choices.reduce((sets, choice) => sets.flatMap((set) => choice.map((more) => [...set, ...more])), [[]]);
}

export function groupKeysOf(select: Select, scope: Scope): GroupKeys {
  const { groupBy, items } = select;
  if (!groupBy) return { keys: [] };
  const { form, parts } = groupBy.sets;
  const [first, second] = parts;
  if (first && !second && 'kind' in first && isTheWordAll(first, scope.columns)) {
    const earlier = items.flatMap(({ aliases }) => aliases ?? []);
    const usesAlias = (node: Expression) =>
      node.kind === 'column' &&
      !findColumn(scope.columns, node.path) &&
      earlier.some((name) => sameName(name, node.path[0]));
    const plain = items
      .map(({ value }) => value)
      .filter((value) => !hasAggregate(value) && !contains(value, usesAlias));
    return {
      keys: plain
        .flatMap((node) => (node.kind === 'star' ? expandStar(node, scope) : resolve(node, scope)))
        .map(checked),
    };
  }
  const resolveAll = (nodes: Expression[]) => nodes.map((node) => at(node.at, () => keyOf(node, select, scope)));
  const sets = at(select.at, () => setsOf(groupBy.sets)).map(resolveAll);
  const isPlain = form === 'all of' && parts.every((part) => 'kind' in part);
  return { keys: [...resolveAll(groupBy.keys), ...sets.flat()], sets: isPlain ? undefined : sets };
}

const checked = (key: Value): Value => ({ ...key, type: orderable(key.type) });

/** A key may be a position in the select list, or one of its aliases. */
function keyOf(node: Expression, { items }: Select, scope: Scope): Value {
  const ordinal = ordinalOf(node);
  if (ordinal !== undefined) {
    if (items.slice(0, ordinal).some(({ value }) => value.kind === 'star'))
      refuse('GROUP BY a position cannot count past *');
    return checked(resolve(items[ordinal - 1]?.value ?? refuse(`There is no column ${ordinal} to group by`), scope));
  }
  const aliased = items.flatMap(({ value, aliases }) => {
    const [name] = aliases ?? [];
    const isNamed = (inner: Expression) => inner.kind === 'column' && sameName(inner.path[0], name);
    const found = name && contains(node, isNamed) && !findColumn(scope.columns, [name]) && resolve(value, scope);
    return found ? { ...found, name, origin: found.sql } : [];
  });
  return checked(resolve(node, { ...scope, last: aliased }));
}

/** Gathers the aggregates of groups while a select list is resolved. `relation` then gives the rows of the groups. */
export function grouping({ keys: given, sets }: GroupKeys, scope: Scope, rows: Relation) {
  const { context } = scope;
  const numbers = (sets ?? []).map((_, n) => literal('int', `${n}`));
  const eachSet = sets && unnested(applied('array', ...numbers), context);
  const isInSet = (key: string, set: Value[]) => set.some(({ sql }) => sql === key);
  /** The value that each set has for the rows of its groups. */
  const bySet = (values: Value[]) => applied('get', applied('array', ...values), eachSet?.item ?? nullOf('int'));
  const nullOutsideItsSets = (key: Value) =>
    sets ? applied('case', bySet(sets.map((set) => literal('boolean', `${isInSet(key.sql, set)}`))), key) : key;

  const keys = new SideBySide(context);
  const aggregates = new SideBySide(context);
  const columns = new Map(given.map((key) => [key.sql, keys.add(nullOutsideItsSets(key))]));
  const distinct = [...columns.keys()];
  const { last, first } = traceOfGroups(context, rows);
  const setNumbers = eachSet ? [eachSet.position] : [];
  // Without keys there is one row, also if there were none.
  const only = computed(context, literal('bigint', '0'));
  const order = given.length === 0 && !sets ? [columnOf(only)] : [columnOf(first), ...setNumbers];

  /** grouping and grouping_id: a bit for each key that the group's set lacks. */
  function absentKeys(call: Call): Value {
    if (!sets) refuse(`${call.name} needs ROLLUP, CUBE or GROUPING SETS`);
    const asked = resolveArguments(call, scope).map(({ sql }) => sql);
    const fits =
      call.name === 'grouping'
        ? asked.length === 1 && columns.has(`${asked}`)
        : asked.length === 0 || `${asked}` === `${distinct}`;
    if (!fits)
      refuse(
        `${call.name} takes ${call.name === 'grouping' ? 'one of the keys' : 'nothing, or all keys in their order'}`,
      );
    const bitsOf = (set: Value[]) => (asked.length > 0 ? asked : distinct).map((key) => (isInSet(key, set) ? 0 : 1));
    const type = call.name === 'grouping' ? 'tinyint' : 'bigint';
    return bySet(sets.map((set) => literal(type, `${BigInt(`0b0${bitsOf(set).join('')}`)}`)));
  }

  return {
    order,
    hasSets: Boolean(sets),
    aggregate(call: Call, condition?: Value): Value {
      if (GROUPING_FUNCTIONS.includes(call.name)) return absentKeys(call);
      if (!functions.aggregate.has(call.name)) refuse(`${call.name} needs OVER`);
      const group = (filter: Pieces) => ({
        compute: (over: CallOverRows) => aggregates.add(followedBy(call, over, filter)),
        sequence: () => sequenceOf(rows.order),
        isWindow: false,
        isLarge: context.isLarge,
      });
      return overRows(call, scope, group, condition);
    },
    find(sought: Expression | Value): Value | undefined {
      const isCandidate = 'sql' in sought || (!['literal', 'lambda'].includes(sought.kind) && !hasAggregate(sought));
      const known = { ...scope, isLookingUp: true };
      const value = 'sql' in sought ? sought : isCandidate ? tentatively(() => resolve(sought, known)) : undefined;
      const key = value && columns.get(value.sql);
      return key && { ...key, name: value?.name };
    },
    relation(): Omit<Relation, 'columns'> {
      const plan: Plan = {
        kind: 'aggregate',
        input: extended(eachSet?.addTo(rows.plan) ?? rows.plan, keys.columns),
        keys: [...keys.columns.map(columnOf), ...setNumbers, ...(eachSet ? [eachSet.item] : [])],
        columns: [last, first, ...aggregates.columns],
      };
      return { plan: extended(plan, [only]), record: columnOf(last), order };
    },
  };
}

export type Groups = ReturnType<typeof grouping>;
