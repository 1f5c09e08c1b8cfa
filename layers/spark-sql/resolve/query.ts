import { castTo } from '../casts/cast.ts';
import { commonType } from '../coercion.ts';
import { at, refuse } from '../refusal.ts';
import type { Body, From, NamedRelation, Query, SetOperation, Sort, Values } from '../syntax/ast.ts';
import type { Type } from '../types.ts';
import { duck, type Value } from '../value.ts';
import { resolve } from './expression.ts';
import { resolveJoin } from './join.ts';
import { ordered, sortKeys } from './ordering.ts';
import { type Context, projected, type Relation, withoutRepeats } from './relation.ts';
import { resolveSelect } from './select.ts';

/** With `isOutermost`, an ORDER BY without a LIMIT is checked and then dropped: a table has no order. */
export function resolveQuery(query: Query, around: Context, isOutermost = false): Relation {
  let context = around;
  for (const { name, columns, query: body } of query.ctes) {
    context = { ...context, ctes: new Map(context.ctes).set(name.toLowerCase(), { query: body, columns, context }) };
  }
  const { limit, offset } = query;
  const rows = resolveBody(query.body, query.orderBy, context);
  if (limit === null && offset === null)
    return isOutermost && query.orderBy.length > 0 ? resolveBody(query.body, [], context) : rows;
  const sql = `SELECT * FROM (${rows.sql})
    ORDER BY ${rows.order.join(', ')}
    ${limit === null ? '' : `LIMIT ${limit}`} OFFSET ${offset ?? 0}`;
  return { ...rows, sql, isPerRecord: false };
}

function resolveBody(body: Body, orderBy: Sort[], context: Context): Relation {
  if (body.kind === 'select')
    return resolveSelect(body, body.from ? resolveFrom(body.from, context) : oneRow(context), orderBy, context);
  const rows = at(body.at, () =>
    body.kind === 'query'
      ? resolveQuery(body, context)
      : body.kind === 'values'
        ? inlineTable(body, context)
        : setOperation(body, context),
  );
  return ordered(rows, sortKeys(orderBy, rows.columns, { context, columns: [] }), context);
}

function oneRow(context: Context): Relation {
  const record = context.fresh();
  return { sql: `SELECT 0 AS ${record}`, columns: [], record, order: [record], isPerRecord: false };
}

function resolveFrom(from: From, context: Context): Relation {
  if (from.kind === 'join')
    return resolveJoin(from, resolveFrom(from.left, context), resolveFrom(from.right, context), context);
  return at(from.at, () => {
    const { source, alias } = from;
    const rows = renamed(
      source.kind === 'table' ? table(source, context) : resolveBody(source, [], context),
      alias?.columns,
    );
    const qualifier = alias?.name ?? (source.kind === 'table' ? source.name : undefined);
    return { ...rows, columns: rows.columns.map((column) => ({ ...column, qualifier })) };
  });
}

function table({ name, isFunction }: NamedRelation['source'] & { kind: 'table' }, context: Context): Relation {
  const cte = isFunction ? undefined : context.ctes.get(name.toLowerCase());
  if (cte) return renamed(resolveQuery(cte.query, cte.context), cte.columns);
  return (
    (isFunction ? undefined : context.view(name)) ?? refuse(`The query can read only ${context.viewName}, not ${name}`)
  );
}

function renamed(rows: Relation, names?: string[] | null): Relation {
  if (!names) return rows;
  if (names.length !== rows.columns.length) refuse(`It has ${rows.columns.length} columns, but ${names.length} names`);
  return {
    ...rows,
    columns: rows.columns.map(({ sql, type }, n) => ({ sql, type, name: names[n] ?? '', origin: sql })),
  };
}

function commonTypes(rows: Value[][], viaString: boolean): Type[] {
  const [first = []] = rows;
  if (rows.some((row) => row.length !== first.length)) refuse('All parts must have the same number of columns');
  return first.map((_, n) =>
    commonType(
      rows.map((row) => row[n]?.type ?? 'void'),
      viaString,
    ),
  );
}

const castAll = (values: Value[], types: Type[]) => values.map((value, n) => castTo(value, types[n] ?? value.type));

/** Gives new columns to SQL whose columns are the values, a record number and an order, by position. */
function byPosition(
  sql: string,
  heads: { name: string; type: Type; unnamedAt?: number }[],
  context: Context,
): Relation {
  const names = heads.map(() => context.fresh());
  const record = context.fresh();
  const place = context.fresh();
  const rows = {
    sql: `SELECT * FROM (${sql}) AS t(${[...names, record, place]})`,
    record,
    order: [place],
    isPerRecord: false,
  };
  return projected(
    context,
    rows,
    heads.map((head, n) => ({ ...head, sql: names[n] ?? '' })),
  );
}

function inlineTable({ rows }: Values, context: Context): Relation {
  const values = rows.map((row) => row.map((node) => resolve(node, { context, columns: [] })));
  const types = commonTypes(values, false);
  const sql = values.map((row, n) => duck`SELECT ${castAll(row, types)}, 0, ${n}`).join(' UNION ALL ');
  return byPosition(
    sql,
    types.map((type, n) => ({ name: `col${n + 1}`, type })),
    context,
  );
}

function setOperation({ operator, all, ...node }: SetOperation, context: Context): Relation {
  const left = resolveBody(node.left, [], context);
  const right = resolveBody(node.right, [], context);
  const types = commonTypes([left.columns, right.columns], true);
  const heads = left.columns.map(({ name, unnamedAt }, n) => ({ name, unnamedAt, type: types[n] ?? 'void' }));
  if (operator !== 'UNION') {
    const sides = [left, right].map(({ columns, sql }) => duck`SELECT ${castAll(columns, types)} FROM (${sql})`);
    return byPosition(
      `SELECT *, 0, row(*COLUMNS(*)) FROM (${sides.join(` ${operator} ${all ? 'ALL' : ''} `)})`,
      heads,
      context,
    );
  }
  const sides = [left, right].map(({ columns, record, order, sql }, side) => {
    return duck`SELECT ${castAll(columns, types)}, ${record},
      row(${side}, row_number() OVER (ORDER BY ${order.join(', ')}))
      FROM (${sql})`;
  });
  const rows = byPosition(sides.join(' UNION ALL '), heads, context);
  return all ? { ...rows, isPerRecord: left.isPerRecord && right.isPerRecord } : withoutRepeats(rows);
}
