import { applyScalar } from '../builtins/definition.ts';
import { CLOCKS, checkFunctionName, FILE_FUNCTION, functions, GROUPING_FUNCTIONS } from '../builtins/table.ts';
import { castTo } from '../casts/cast.ts';
import { literalValue } from '../literals.ts';
import { atSite, isAnsi } from '../mode.ts';
import { at, Refusal, refuse } from '../refusal.ts';
import type { Call, Expression, Lambda, Star } from '../syntax/ast.ts';
import { describeExpression } from '../syntax/describe.ts';
import { isStruct, sparkName, typeNamed } from '../types.ts';
import { bare, fieldOf, packed, type Value } from '../value.ts';
import { operandsOf } from './conditions.ts';
import { findColumn, indexed, isQualifiedBy, member, noSuchColumn, sameName } from './names.ts';
import type { Column } from './relation.ts';
import type { Scope } from './scope.ts';
import { shortCircuited } from './short-circuit.ts';
import { subquery } from './subquery.ts';
import { catchesCasts, withCastsTried } from './try-arithmetic.ts';

const MAX_SQL_CHARACTERS = 8 * 2 ** 20;

export function resolve(node: Expression, around: Scope): Value {
  const isLogic = node.kind === 'subquery' || (node.kind === 'call' && ['and', 'or', 'not'].includes(node.name));
  const isInside = !isLogic && (around.isNegated || around.inJoin === 'as a condition');
  const scope: Scope = isInside
    ? { ...around, isNegated: false, inJoin: around.inJoin && 'inside an expression' }
    : around;
  const resolved = () => (scope.first?.length ? undefined : scope.grouped?.(node)) ?? resolveKind(node, scope);
  const value = at(node.at, () => atSite({ at: node.at, describe: () => describeExpression(node) }, resolved));
  if (value.sql.length > MAX_SQL_CHARACTERS) throw new Refusal('The expression is too large', node.at);
  return node.alias ? { ...value, name: node.alias } : value;
}

export function resolveCondition(node: Expression, scope: Scope): Value {
  const value = resolve(node, scope);
  if (value.type !== 'boolean' && value.type !== 'void')
    throw new Refusal(`A condition must be a boolean, not ${sparkName(value.type)}`, node.at);
  return castTo(value, 'boolean');
}

function resolveKind(node: Expression, scope: Scope): Value {
  switch (node.kind) {
    case 'literal':
      return literalValue(node);
    case 'column':
      // Hive's name for it.
      if (scope.grouped && sameName(node.path.join('.'), 'grouping__id'))
        return call({ kind: 'call', at: node.at, name: 'grouping_id', args: [] }, scope);
      return column(node.path, scope);
    case 'field':
      return member(resolve(node.base, scope), node.name);
    case 'index':
      return indexed(resolve(node.base, scope), resolve(node.index, scope));
    case 'cast':
      return bare(castTo(resolve(node.value, scope), typeNamed(node.type), node.isTry));
    case 'lambda':
      return lambda(node, scope);
    case 'subquery':
      return subquery(node, scope, resolve);
    case 'call':
      return call(node, scope);
    case 'star':
      return refuse('* cannot stand here');
  }
}

function column(path: string[], scope: Scope): Value {
  const places = [scope.first ?? [], scope.columns, scope.last ?? [], ...scope.context.outer];
  for (const columns of places) {
    const found = findColumn(columns, path);
    if (!found) continue;
    if (found.column.refusal) refuse(found.column.refusal);
    const start: Value = { ...found.column, name: path[path.length - found.fields.length - 1] };
    if (columns !== scope.columns || !scope.grouped) return found.fields.reduce(member, start);
    // The group may be by the column, or by any field on the way.
    for (let depth = 0; depth <= found.fields.length; depth++) {
      const grouped = scope.grouped(found.fields.slice(0, depth).reduce(member, start));
      if (grouped) return found.fields.slice(depth).reduce(member, grouped);
    }
    const alias = findColumn(scope.last ?? [], path);
    return alias
      ? alias.fields.reduce<Value>(member, alias.column)
      : refuse(`${path.join('.')} is neither in GROUP BY nor inside an aggregate`);
  }
  return noSuchColumn(places.flat(), path);
}

export function expandStar({ path, except, only, at: offset }: Star, scope: Scope): Value[] {
  return at(offset, () => {
    const matching = scope.columns.filter(
      (column) => !column.isMetadata && (path.length === 0 ? !column.isHidden : isQualifiedBy(column, path)),
    );
    if (only) {
      const chosen = only.map((name) => findColumn(scope.columns, [name])?.column ?? noSuchColumn(matching, [name]));
      return scope.columns.filter((column) => chosen.includes(column));
    }
    const isOfTable = matching.length > 0 || path.length === 0;
    return without(isOfTable ? matching : fieldsAsColumns(column(path, scope), path), except).map((column) => {
      if (column.refusal) refuse(column.refusal);
      if (!isOfTable || !scope.grouped) return column;
      return scope.grouped(column) ?? refuse(`${column.name} is neither in GROUP BY nor inside an aggregate`);
    });
  });
}

function fieldsAsColumns(struct: Value, path: string[]): Column[] {
  if (!isStruct(struct.type)) refuse(`${path.join('.')} is ${sparkName(struct.type)}, and only a struct has a *`);
  return struct.type.fields.map((field) => {
    const value = bare(field.refusal ? struct : fieldOf(struct, field));
    return { ...value, ...field, origin: value.sql };
  });
}

/** `* EXCEPT`. A path into a struct takes that field out of it. */
function without(columns: Column[], paths: string[][]): Column[] {
  const found = paths.map((path) => findColumn(columns, path) ?? noSuchColumn(columns, path));
  return columns.flatMap((column) => {
    const own = found.filter((each) => each.column.origin === column.origin).map(({ fields }) => fields);
    if (own.length === 0) return column;
    if (own.some((fields) => fields.length === 0)) return [];
    const kept = without(fieldsAsColumns(column, [column.name]), own);
    // As in Spark 4, a struct that was null becomes one of nulls.
    const rest = packed(kept.map((field) => [field.name, field]));
    return { ...column, ...rest, origin: rest.sql };
  });
}

export function resolveArguments({ args }: Call, scope: Scope): Value[] {
  return args.flatMap((arg) => (arg.kind === 'star' ? expandStar(arg, scope) : resolve(arg, scope)));
}

function call(node: Call, scope: Scope): Value {
  const { name } = node;
  if (functions.aggregate.has(name) || functions.window.has(name) || GROUPING_FUNCTIONS.includes(name))
    return scope.overRows?.(node, scope) ?? refuse(`${name} cannot stand here`);
  if (functions.generator.has(name)) refuse(`${name} must stand alone in the select list, or in a LATERAL VIEW`);
  if (name === FILE_FUNCTION && node.args.length === 0)
    return scope.file?.() ?? refuse(`${name} must stand before any join, group, window or limit. Put it in a subquery`);
  const clock = Object.entries(CLOCKS).find(([known]) => known === name && node.args.length === 0);
  if (clock) return castTo(scope.context.now, clock[1]);

  checkFunctionName(name);
  const rows = functions.scalar.get(name) ?? refuse(`${name} takes no arguments`);
  if (node.over || node.distinct || node.filter || node.ignoreNulls)
    refuse(`${name} is not an aggregate or a window function`);
  if (isAnsi() && (name === 'and' || name === 'or') && node.args.length === 2)
    return shortCircuited(
      name,
      operandsOf(name, node).map((operand) => ({ node: operand, value: resolve(operand, scope) })),
    );
  const given = resolveArguments(node, name === 'not' ? { ...scope, isNegated: !scope.isNegated } : scope);
  const args = catchesCasts(name, given) ? resolveArguments(withCastsTried(node), scope) : given;
  return at(node.at, () => applyScalar(name, rows, args), name);
}

function lambda({ parameters, body }: Lambda, scope: Scope): Value {
  const apply = (args: Value[]) => {
    const bound = parameters.flatMap((name, n) => (args[n] ? { ...args[n], name, origin: name } : []));
    const visible = (scope.first ?? []).filter((column) => !parameters.some((name) => sameName(name, column.name)));
    const { sql, type } = resolve(body, {
      ...scope,
      first: [...bound, ...visible],
      computeSubquery: () => refuse('A lambda cannot hold a subquery'),
    });
    return { sql, type };
  };
  return { sql: 'NULL', type: 'void', constant: '', lambda: { parameters: parameters.length, apply } };
}
