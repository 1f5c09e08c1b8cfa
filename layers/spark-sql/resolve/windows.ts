import { functions } from '../builtins/table.ts';
import { castTo } from '../casts/cast.ts';
import { orderable } from '../coercion.ts';
import { hasFailure } from '../failures.ts';
import { asAthenaInterval, asDuckInterval } from '../intervals.ts';
import { at, refuse } from '../refusal.ts';
import type { Bound, Call, Expression, Select, Window } from '../syntax/ast.ts';
import { decimal, isFloating, isIntegral, isInterval, isNumeric, isTime } from '../types.ts';
import { athena, athenaCast, duck, integerOf, type Pieces, shared, type Value, withAthena } from '../value.ts';
import { resolve } from './expression.ts';
import type { Layers } from './layers.ts';
import { sameName } from './names.ts';
import { sortKey } from './ordering.ts';
import { followedBy, overRows } from './over-rows.ts';
import type { Scope } from './scope.ts';

/** Rows that tie get the same value from these, so their order must not be settled. */
const KEEPS_TIES = ['rank', 'dense_rank', 'percent_rank', 'cume_dist'];

/** Where one SELECT computes its window functions. `order` settles ties. */
export interface Windowing {
  named: Select['windows'];
  layers: Layers;
  order: Value[];
}

export function overWindow(node: Call, scope: Scope, { named, layers, order }: Windowing): Value {
  const { partitionBy, orderBy, ...given } = windowOf(node.over, named);
  const needsOrder = functions.window.has(node.name);
  // A frame means nothing to a rank or an offset, and Athena refuses it there.
  const frame = needsOrder && node.name !== 'nth_value' ? null : given.frame;
  if (needsOrder && orderBy.length === 0) refuse(`${node.name} needs an ORDER BY in its window`);
  if (node.distinct) refuse('DISTINCT is not supported in a window');
  function keyOf(key: Expression): Value {
    const value = resolve(key, scope);
    return hasFailure(value) ? layers.add(value) : value;
  }
  const keys = orderBy.map((sort) => ({ sort, value: keyOf(sort.value) }));
  const parts = partitionBy.map(keyOf);
  for (const { type } of parts) orderable(type);

  const partition = parts.length > 0 ? athena`PARTITION BY ${parts}` : athena``;
  const sorted = (sorts: (Pieces | Value)[]) => (sorts.length > 0 ? athena`${partition} ORDER BY ${sorts}` : partition);
  const hasDistance = frame?.unit === 'RANGE' && Boolean(frame.start.distance ?? frame.end.distance);
  const sorts = keys.map(({ sort, value }) => sortKey(sort, hasDistance ? widened(value) : value));
  const tied = sorted(sorts);
  const settled = sorted([...sorts, ...order]);
  const settlesTies =
    (frame?.unit === 'ROWS' || (needsOrder && node.name !== 'nth_value')) && !KEEPS_TIES.includes(node.name);

  function boundOf({ side, distance }: Bound): Pieces {
    if (!distance) return athena`${side}`;
    const amount = resolve(distance, { context: scope.context, columns: [] });
    const values = keys.map(({ value }) => value);
    const reach = at(distance.at, () => (frame?.unit === 'ROWS' ? rowCount(amount) : rangeOf(amount, values)));
    return athena`${reach} ${side}`;
  }
  const bounds = frame ? athena`${frame.unit} BETWEEN ${boundOf(frame.start)} AND ${boundOf(frame.end)}` : '';
  return overRows(node, scope, (filter) => ({
    compute: (call) =>
      layers.addWindow(followedBy(node, call, athena`${filter} OVER (${settlesTies ? settled : tied} ${bounds})`)),
    sequence: () => layers.addWindow(shared('bigint', athena`row_number() OVER (${settled})`)),
    isWindow: true,
  }));
}

/** DuckDB fails if a key and a distance together do not fit the key's type. */
function widened(key: Value): Value {
  if (!isIntegral(key.type)) return key;
  const wide = { type: decimal(38, 0), sql: duck`CAST(${key} AS HUGEINT)` };
  return withAthena(wide, 'RANGE', () => athenaCast(wide.type, key));
}

const rowCount = (amount: Value) =>
  integerOf(amount) >= 0 ? integerOf(amount) : refuse('A distance cannot be negative');

function rangeOf(amount: Value, [key, second]: Value[]): Value {
  if (!key || second) refuse('A RANGE with a distance needs exactly one value to order by');
  if (amount.constant?.startsWith('-')) refuse('A distance cannot be negative');
  const distance = (sql: string, write?: () => Pieces | undefined) =>
    withAthena({ sql, type: 'interval' }, 'this RANGE', write);
  if (isTime(key.type) && isInterval(amount.type))
    return distance(asDuckInterval(amount), () => asAthenaInterval(amount));
  if (key.type === 'date' && amount.type === 'int')
    return distance(amount.sql, () => athena`(INTERVAL '1' DAY * ${amount})`);
  // Athena's frames are not Spark's around NaN.
  if (isFloating(key.type) && isNumeric(amount.type)) return distance(castTo(amount, key.type).sql);
  if (isNumeric(key.type) && isNumeric(amount.type)) return castTo(amount, key.type);
  return refuse('A RANGE needs a number as its distance between numbers, and an interval between times');
}

function windowOf(over: Call['over'], named: Select['windows']): Window {
  if (over && typeof over === 'object') return over;
  const found = named.find(({ name }) => sameName(name, over ?? undefined)) ?? refuse(`There is no window ${over}`);
  return windowOf(
    found.window,
    named.filter((other) => other !== found),
  );
}
