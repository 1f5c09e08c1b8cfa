import { functions } from '../builtins/table.ts';
import { isVolatile } from '../plan/plan.ts';
import { reachOf } from '../plan/reach.ts';
import { writeQuestion } from '../plan/write.ts';
import { Refusal, refuse, tentatively } from '../refusal.ts';
import type { Expression, Select, Sort } from '../syntax/ast.ts';
import { bare, type Value } from '../value.ts';
import { withSubquery } from './decorrelate.ts';
import { expandStar, resolve, resolveCondition } from './expression.ts';
import { generate, multiplied } from './generate.ts';
import { grouping, groupKeysOf } from './grouping.ts';
import { Layers } from './layers.ts';
import { findColumn } from './names.ts';
import { ordered, sortKeys } from './ordering.ts';
import { hasAggregate } from './over-rows.ts';
import { type Column, type Context, projected, type Relation, withoutRepeats } from './relation.ts';
import type { Scope } from './scope.ts';
import { applyWhere } from './where.ts';
import { overWindow, type Windowing } from './windows.ts';

type Output = Omit<Column, 'origin'> & { origin?: string };

/**
 * A SELECT on its FROM, built in Spark's order: lateral views, WHERE, groups, HAVING, generator, windows, QUALIFY and
 * the select list.
 */
export function resolveSelect(node: Select, from: Relation, orderBy: Sort[], context: Context): Relation {
  const rows = { ...from };
  const subqueries = new Map<Expression, Value>();
  const rowScope = (): Scope => ({
    context,
    columns: rows.columns,
    subqueries,
    file: () => fileOf(from),
    computeSubquery(question) {
      const name = context.fresh();
      rows.plan = withSubquery(rows.plan, name, question, context);
      return { sql: name, type: question.type };
    },
  });
  const keepOnly = (condition: Value | null) => {
    if (condition) rows.plan = { kind: 'filter', input: rows.plan, condition };
  };

  for (const { generator, columns, outer, alias } of node.views) {
    const generated = generate(generator, rowScope(), { aliases: columns, outer });
    Object.assign(rows, multiplied(rows, generated, alias ?? undefined));
  }
  if (node.where) applyWhere(node.where, rows, rowScope());

  const expressions = [...node.items.map(({ value }) => value), ...(node.qualify ? [node.qualify] : [])];
  const isGrouped = node.groupBy || node.having || expressions.some(hasAggregate);
  const groups = isGrouped ? grouping(groupKeysOf(node, rowScope()), rowScope(), rows) : undefined;
  const beforeHaving = new Layers(context);
  const windowing: Windowing = { named: node.windows, layers: new Layers(context), order: groups?.order ?? rows.order };
  const layersFor = (sql: string) => (windowing.layers.isUsedBy(sql) ? windowing.layers : beforeHaving);
  const scope: Scope = {
    context,
    columns: rows.columns,
    subqueries: new Map(),
    grouped: groups?.find,
    hasGroupingSets: groups?.hasSets,
    file: () => (groups ? undefined : fileOf(from)),
    computeSubquery: (question) => layersFor(writeQuestion(question)).addSubquery(question),
    overRows(call, inner) {
      if (call.over) return overWindow(call, inner, windowing);
      return groups?.aggregate(call) ?? refuse(`${call.name} cannot stand here`);
    },
  };

  const outputs = selectList(node, scope, windowing, (value) => layersFor(value.sql).add(value));
  const named = outputs.map((output) => ({ ...output, origin: output.origin ?? output.sql }));
  const having = node.having && resolveCondition(node.having, { ...scope, last: named });
  if (having && windowing.layers.isUsedBy(having.sql))
    throw new Refusal('HAVING cannot use a window function or a generator. Use QUALIFY', node.having?.at);
  const qualify = node.qualify && resolveCondition(node.qualify, { ...scope, last: named });
  const sorts = sortKeys(orderBy, named, node.distinct ? { context, columns: [] } : scope, scope);

  if (groups) Object.assign(rows, groups.relation());
  rows.plan = beforeHaving.addTo(rows.plan);
  keepOnly(having);
  Object.assign(rows, { plan: windowing.layers.addTo(rows.plan), order: windowing.order });
  keepOnly(qualify);
  const selected = projected(context, sorts.length > 0 ? ordered(rows, sorts, context) : rows, outputs);
  return node.distinct ? withoutRepeats(selected, context) : selected;
}

/** After a shuffle, Spark no longer knows the file. */
const fileOf = ({ plan, file }: Relation) => (reachOf(plan) === 'one record' ? file : undefined);

function selectList({ items }: Select, scope: Scope, windowing: Windowing, compute: (value: Value) => Value): Output[] {
  const earlier: Column[] = [];
  const [generator, another] = items.flatMap(({ value, aliases }) =>
    value.kind === 'call' && functions.generator.has(value.name) ? { call: value, aliases } : [],
  );
  if (another)
    throw new Refusal('A select list may have only one generator. Use LATERAL VIEW for more', another.call.at);
  let finish = () => {};
  function generatedColumns({ call, aliases }: NonNullable<typeof generator>): Column[] {
    const { columns, names, position, addTo } = generate(call, { ...scope, last: earlier }, { aliases });
    const multiply = () => {
      windowing.layers.addStep(names, addTo);
      windowing.order = [...windowing.order, position];
    };
    if (scope.grouped) finish = multiply;
    else multiply();
    return columns;
  }
  // Windows see the generator's rows wherever it stands, unless they are over groups. A generator that needs an alias
  // can come only in its turn.
  const generated = generator && tentatively(() => generatedColumns(generator));

  const outputs = items.flatMap(({ value: node, aliases }): Output[] => {
    if (node.kind === 'star') return expandStar(node, scope).map((value) => ({ ...value, name: value.name ?? '' }));
    if (node === generator?.call) return generated ?? generatedColumns(generator);
    const [alias, second] = aliases ?? [];
    if (second) throw new Refusal('Only a generator can have several aliases', node.at);
    const value = resolve(node, { ...scope, last: earlier });
    const name =
      alias ?? ownName(node, value, scope) ?? (scope.context.namesExpressions ? sparkNameOf(node) : undefined);
    // An alias has one value in its row, however often it is used. Each generated row has a value of its own.
    const computeOnce = generated ? (random: Value) => windowing.layers.add(random) : compute;
    const selected = alias && isVolatile(value.sql) ? computeOnce(value) : bare(value);
    const { sql } = selected;
    // A field that is selected becomes a new column, but a column stays itself.
    const origin =
      alias || node.kind !== 'column' ? undefined : scope.columns.find((column) => column.sql === sql)?.origin;
    if (alias) earlier.push({ ...selected, name: alias, origin: sql });
    return [{ ...selected, name: name ?? '', origin, unnamedAt: name === undefined ? node.at : undefined }];
  });
  finish();
  return outputs;
}

/** A cast keeps the name of the column that it casts. */
function ownName(node: Expression, value: Value, scope: Scope): string | undefined {
  if (node.kind === 'column') return node.path.at(-1);
  if (node.kind === 'call') return node.ownName;
  if (node.kind === 'cast' && node.value.kind === 'call') return node.value.ownName;
  if (node.kind !== 'cast') return node.kind === 'field' ? value.name : undefined;
  const found = node.value.kind === 'column' && findColumn(scope.columns, node.value.path);
  return found && found.fields.length === 0 ? ownName(node.value, value, scope) : undefined;
}

/** The name that Spark makes up for a whole number, and for a usual aggregate of a column. */
function sparkNameOf(node: Expression): string | undefined {
  if (node.kind === 'literal') return node.form === 'number' && /^[1-9]\d*$/.test(node.text) ? node.text : undefined;
  if (node.kind !== 'call' || !/^(count|sum|avg|min|max)$/.test(node.name) || node.over || node.filter)
    return undefined;
  const [arg, second] = node.args;
  const isPlainColumn = arg?.kind === 'column' && arg.path.length === 1;
  const inner =
    arg?.kind === 'star' ? '1' : isPlainColumn ? arg.path[0] : arg?.kind === 'literal' ? sparkNameOf(arg) : undefined;
  return inner && !second ? `${node.name}(${node.distinct ? 'DISTINCT ' : ''}${inner})` : undefined;
}
