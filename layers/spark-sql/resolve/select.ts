import { functions } from '../builtins/table.ts';
import { Refusal, refuse } from '../refusal.ts';
import type { Expression, Select, Sort } from '../syntax/ast.ts';
import type { Value } from '../value.ts';
import { expandStar, resolve, resolveCondition, type Scope } from './expression.ts';
import { type Generated, generate } from './generate.ts';
import { grouping } from './grouping.ts';
import { findColumn } from './names.ts';
import { ordered, sortKeys } from './ordering.ts';
import { hasAggregate, Windows } from './over-rows.ts';
import { type Column, type Context, projected, type Relation, withoutRepeats } from './relation.ts';

type Output = Omit<Column, 'origin'> & { origin?: string };

/**
 * A SELECT on its FROM, built in Spark's order: lateral views, WHERE, groups, HAVING, windows, generator, select list.
 */
export function resolveSelect(node: Select, from: Relation, orderBy: Sort[], context: Context): Relation {
  const rows = { ...from };
  const onSubquery = () => {
    rows.isPerRecord = false;
  };
  const rowScope = (): Scope => ({ context, columns: rows.columns, onSubquery });
  const multiply = (generated: Generated) => {
    rows.sql = generated.addTo(rows.sql);
    rows.order = [...rows.order, generated.position];
  };

  for (const view of node.views) {
    const generated = generate(view.generator, rowScope(), { aliases: view.columns, outer: view.outer });
    multiply(generated);
    rows.columns = [
      ...rows.columns,
      ...generated.columns.map((column) => ({ ...column, qualifier: view.alias ?? undefined })),
    ];
  }
  if (node.where) {
    const condition = resolveCondition(node.where, rowScope());
    rows.sql = `SELECT * FROM (${rows.sql}) WHERE ${condition}`;
  }

  const isGrouped = node.groupBy || node.having || node.items.some(({ value }) => hasAggregate(value));
  const groups = isGrouped ? grouping(node, rowScope(), rows) : undefined;
  const windows = new Windows(context, node.windows);
  const scope: Scope = {
    ...rowScope(),
    grouped: groups?.find,
    overRows: (call, inner) =>
      call.over
        ? windows.translate(call, inner, groups?.order ?? rows.order)
        : (groups?.aggregate(call) ?? refuse(`${call.name} cannot stand here`)),
  };

  const { outputs, generated } = selectList(node, scope);
  const named = outputs.map((output) => ({ ...output, origin: output.origin ?? output.sql }));
  const having = node.having && resolveCondition(node.having, { ...scope, last: named });
  const sorts = sortKeys(orderBy, named, node.distinct ? { context, columns: [] } : scope, scope);

  if (groups) Object.assign(rows, groups.relation());
  if (having) rows.sql = `SELECT * FROM (${rows.sql}) WHERE ${having}`;
  rows.sql = windows.addTo(rows.sql);
  rows.isPerRecord &&= windows.isEmpty;
  if (generated) multiply(generated);
  const selected = projected(context, ordered(rows, sorts, context), outputs);
  return node.distinct ? withoutRepeats(selected) : selected;
}

function selectList({ items }: Select, scope: Scope): { outputs: Output[]; generated?: Generated } {
  const outputs: Output[] = [];
  const earlier: Column[] = [];
  let generated: Generated | undefined;
  for (const { value: node, aliases } of items) {
    if (node.kind === 'star')
      outputs.push(...expandStar(node, scope).map((value) => ({ ...value, name: value.name ?? '' })));
    else if (node.kind === 'call' && functions.generator.has(node.name)) {
      if (generated) throw new Refusal('A select list may have only one generator. Use LATERAL VIEW for more', node.at);
      generated = generate(node, { ...scope, last: earlier }, { aliases });
      outputs.push(...generated.columns);
    } else {
      const [alias, second] = aliases ?? [];
      if (second) throw new Refusal('Only a generator can have several aliases', node.at);
      const value = resolve(node, { ...scope, last: earlier });
      const name = alias ?? ownName(node, value, scope);
      const { sql, type } = value;
      // A field that is selected becomes a new column, but a column stays itself.
      const origin =
        alias || node.kind !== 'column' ? undefined : scope.columns.find((column) => column.sql === sql)?.origin;
      outputs.push({ sql, type, name: name ?? '', origin, unnamedAt: name === undefined ? node.at : undefined });
      if (alias) earlier.push({ sql, type, name: alias, origin: sql });
    }
  }
  return { outputs, generated };
}

/** A cast keeps the name of the column that it casts. */
function ownName(node: Expression, value: Value, scope: Scope): string | undefined {
  if (node.kind === 'column') return node.path.at(-1);
  if (node.kind !== 'cast') return node.kind === 'field' ? value.name : undefined;
  const found = node.value.kind === 'column' && findColumn(scope.columns, node.value.path);
  return found && found.fields.length === 0 ? ownName(node.value, value, scope) : undefined;
}
