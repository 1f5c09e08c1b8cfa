import { suggestion } from '../../base/suggestion.ts';
import { choose } from '../builtins/definition.ts';
import { functions } from '../builtins/table.ts';
import { onlyGenerates } from '../plan/inspect.ts';
import { columnOf, isVolatile, type Plan } from '../plan/plan.ts';
import { writePlan } from '../plan/write.ts';
import { at, refuse } from '../refusal.ts';
import type { Call, From, Join, NamedRelation, TableName, Values } from '../syntax/ast.ts';
import { bare, duck, literal, typed } from '../value.ts';
import { resolve, resolveArguments } from './expression.ts';
import { generate, multiplied } from './generate.ts';
import { resolveJoin } from './join.ts';
import { endsWithNames } from './names.ts';
import { pivoted, unpivoted } from './pivot.ts';
import { type Context, computed, projected, type Relation } from './relation.ts';
import { unionAll } from './set-operations.ts';

export function oneRow(context: Context): Relation {
  const record = computed(context, literal('bigint', '0'));
  const plan: Plan = { kind: 'rows', sql: 'SELECT 0', columns: [record] };
  return { plan, columns: [], record: columnOf(record), order: [columnOf(record)] };
}

export function resolveFrom(from: From, context: Context): Relation {
  return at(from.at, () => {
    if (from.kind === 'join') return join(from, context);
    if (from.kind === 'pivot') return pivoted(from, resolveFrom(from.from, context), context);
    if (from.kind === 'unpivot') return unpivoted(from, resolveFrom(from.from, context), context);
    const { source, alias } = from;
    const rows = renamed(resolveSource(source, context), alias?.columns);
    const qualifier = alias?.name ?? (source.kind === 'table' ? source.name : undefined);
    const namespace = !alias && source.kind === 'table' ? source.namespace : undefined;
    return { ...rows, columns: rows.columns.map((column) => ({ ...column, qualifier, namespace })) };
  });
}

function join(node: Join, context: Context): Relation {
  const { type, right, on, using } = node;
  const left = resolveFrom(node.left, context);
  if (!node.isLateral) return resolveJoin(node, left, resolveFrom(right, context), context);
  if (type !== 'INNER' && type !== 'LEFT') refuse(`A ${type} JOIN cannot be LATERAL`);

  // A generator that keeps all its rows needs no join, and so works record by record.
  const keepsAll = !using && (!on || (on.kind === 'literal' && on.form === 'boolean' && on.text === 'true'));
  if (keepsAll && right.kind === 'relation' && right.source.kind === 'call' && right.source.name !== 'range') {
    const { source, alias } = right;
    // Without ON, Spark drops a row whose list is empty, even in a LEFT JOIN.
    const how = { aliases: alias?.columns ?? null, outer: type === 'LEFT' && Boolean(on) };
    return multiplied(left, generate(source, { context, columns: left.columns }, how), alias?.name);
  }
  const rows = resolveFrom(right, { ...context, outer: [left.columns, ...context.outer] });
  if (type === 'LEFT' && !on && !using && onlyGenerates(rows.plan))
    refuse(
      'Spark may drop the rows for which this LEFT JOIN LATERAL finds none. ' +
        'Add ON true to keep them, or write JOIN LATERAL to drop them',
    );
  return resolveJoin(node, left, rows, context);
}

function resolveSource(source: NamedRelation['source'], context: Context): Relation {
  switch (source.kind) {
    case 'table':
      return table(source, context);
    case 'call':
      return tableFunction(source, context);
    case 'values':
      return inlineTable(source, context);
    case 'select':
      return context.resolveQuery(
        { ...source, kind: 'query', ctes: [], body: source, orderBy: [], limit: null, offset: null },
        context,
      );
    case 'query':
      return context.resolveQuery(source, context);
  }
}

/** A view is found by its own name, in any catalog and schema. So a query must not mean two tables by that name. */
function checkNamespace({ name, namespace }: TableName, { namespaces }: Context): void {
  const known = namespaces.get(name.toLowerCase()) ?? [];
  const [shorter, longer] = known.length < namespace.length ? [known, namespace] : [namespace, known];
  if (!endsWithNames(longer, shorter))
    refuse(`${[...known, name].join('.')} and ${[...namespace, name].join('.')} would be the same table here`);
  namespaces.set(name.toLowerCase(), longer);
}

function table(source: TableName, context: Context): Relation {
  const { name, namespace, reference, at: offset } = source;
  if (!reference) checkNamespace(source, context);
  const cte = namespace.length === 0 && !source.files && context.ctes.get(name.toLowerCase());
  if (!cte) return context.view(reference ?? name) ?? noSuchTable(name, context);
  const rows = renamed(context.resolveQuery(cte.query, cte.context), cte.columns);
  // It is written out for each use, where Spark would work it out once.
  if (cte.usedAt.add(offset).size > 1 && isVolatile(writePlan(rows.plan, rows.columns)))
    refuse(`${name} has a random value, so it cannot be used twice`);
  return rows;
}

function noSuchTable(name: string, { viewNames, ctes }: Context): never {
  const readable = viewNames.join(', ') || 'its own columns';
  return refuse(`The query can read only ${readable}, not ${name}${suggestion(name, [...viewNames, ...ctes.keys()])}`);
}

const RANGE = [{ names: ['range'], signature: 'bigint, bigint?, bigint?, int?', translation: undefined }];

function tableFunction(call: Call, context: Context): Relation {
  const scope = { context, columns: [] };
  if (functions.generator.has(call.name)) {
    const rows = multiplied(oneRow(context), generate(call, scope, { aliases: null }));
    return projected(context, rows, rows.columns);
  }
  if (call.name !== 'range') noSuchTable(call.name, context);
  // The fourth argument is the number of partitions.
  const bounds = at(call.at, () => choose(RANGE, resolveArguments(call, scope)).args.slice(0, 3), call.name);
  const id = computed(context, typed('bigint', 'id'));
  const place = computed(context, typed('bigint', 'id * sign(step)'));
  const record = computed(context, literal('bigint', '0'));
  const sql = duck`SELECT "range" AS id, ${bounds[2] ?? 1} AS step FROM range(${bounds})`;
  const plan: Plan = { kind: 'rows', sql, columns: [id, place, record] };
  const columns = [{ ...columnOf(id), name: 'id', origin: id.name }];
  return { plan, columns, record: columnOf(record), order: [columnOf(place)] };
}

function renamed(rows: Relation, names?: string[] | null): Relation {
  if (!names) return rows;
  const columns = rows.columns.filter(({ isMetadata }) => !isMetadata);
  if (names.length !== columns.length) refuse(`It has ${columns.length} columns, but ${names.length} names`);
  return {
    ...rows,
    columns: columns.map((column, n) => ({
      ...bare(column),
      refusal: column.refusal,
      name: names[n] ?? '',
      origin: column.sql,
    })),
  };
}

function inlineTable({ rows }: Values, context: Context): Relation {
  const sides = rows.map((row) => {
    const values = row.map((node) => resolve(node, { context, columns: [] }));
    const columns = values.map((value, n) => ({ ...bare(value), name: `col${n + 1}`, origin: value.sql }));
    return { ...oneRow(context), columns };
  });
  return unionAll(sides, false, context);
}
