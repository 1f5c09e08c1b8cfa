import { applyScalar } from '../builtins/definition.ts';
import { CLOCKS, functionNames, functions } from '../builtins/table.ts';
import { castTo } from '../casts/cast.ts';
import { commonType } from '../coercion.ts';
import { literalValue } from '../literals.ts';
import { at, Refusal, refuse, suggestion } from '../refusal.ts';
import type { Call, Expression, Lambda, Star, Subquery } from '../syntax/ast.ts';
import { isStruct, sparkName, typeNamed } from '../types.ts';
import { allFieldsOf, duck, typed, type Value } from '../value.ts';
import { findColumn, indexed, member, noSuchColumn, sameName } from './names.ts';
import type { Column, Context } from './relation.ts';

/** What the names in an expression can mean. */
export interface Scope {
  context: Context;
  columns: Column[];
  /** Looked up before the columns: a lambda's parameters, or in ORDER BY the select list. */
  first?: Column[];
  /** Looked up after them: the aliases so far in the select list. */
  last?: Column[];
  /** In an aggregating query: the value of an expression that is grouped by. */
  grouped?(node: Expression | Value): Value | undefined;
  /** Computes an aggregate or a window function. Missing where none is allowed. */
  overRows?(node: Call, scope: Scope): Value;
  /** Called if the expression has a subquery. */
  onSubquery?(): void;
}

const MAX_SQL_CHARACTERS = 8 * 2 ** 20;

export function resolve(node: Expression, scope: Scope): Value {
  const value = at(
    node.at,
    () => (scope.first?.length ? undefined : scope.grouped?.(node)) ?? resolveKind(node, scope),
  );
  if (value.sql.length > MAX_SQL_CHARACTERS) throw new Refusal('The expression is too large', node.at);
  return node.alias ? { ...value, name: node.alias } : value;
}

export function resolveCondition(node: Expression, scope: Scope): string {
  const value = resolve(node, scope);
  if (value.type !== 'boolean' && value.type !== 'void')
    throw new Refusal(`A condition must be a boolean, not ${sparkName(value.type)}`, node.at);
  return castTo(value, 'boolean').sql;
}

function resolveKind(node: Expression, scope: Scope): Value {
  switch (node.kind) {
    case 'literal':
      return literalValue(node);
    case 'column':
      return column(node.path, scope);
    case 'field':
      return member(resolve(node.base, scope), node.name);
    case 'index':
      return indexed(resolve(node.base, scope), resolve(node.index, scope));
    case 'cast': {
      const { sql, type } = castTo(resolve(node.value, scope), typeNamed(node.type), node.isTry);
      return { sql, type };
    }
    case 'lambda':
      return lambda(node, scope);
    case 'subquery':
      return subquery(node, scope);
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

export function expandStar({ path, at: offset }: Star, scope: Scope): Value[] {
  return at(offset, () => {
    const matching = scope.columns.filter((column) =>
      path.length === 0 ? !column.isHidden : path.length === 1 && sameName(column.qualifier, path[0]),
    );
    if (matching.length > 0 || path.length === 0) {
      return matching.map((column) =>
        scope.grouped
          ? (scope.grouped(column) ?? refuse(`${column.name} is neither in GROUP BY nor inside an aggregate`))
          : column,
      );
    }
    const struct = column(path, scope);
    return isStruct(struct.type)
      ? allFieldsOf(struct)
      : refuse(`${path.join('.')} is ${sparkName(struct.type)}, and only a struct has a *`);
  });
}

export function resolveArguments({ args }: Call, scope: Scope): Value[] {
  return args.flatMap((arg) => (arg.kind === 'star' ? expandStar(arg, scope) : resolve(arg, scope)));
}

function call(node: Call, scope: Scope): Value {
  const { name } = node;
  if (functions.aggregate.has(name) || functions.window.has(name))
    return scope.overRows?.(node, scope) ?? refuse(`${name} cannot stand here`);
  if (functions.generator.has(name)) refuse(`${name} must stand alone in the select list, or in a LATERAL VIEW`);
  const clock = Object.entries(CLOCKS).find(([known]) => known === name && node.args.length === 0);
  if (clock) return castTo(scope.context.now, clock[1]);

  const rows =
    functions.scalar.get(name) ??
    refuse(
      `The function ${name} is not supported${suggestion(
        name,
        functionNames.filter((known) => /\w{3}/.test(known)),
      )}`,
    );
  if (node.over || node.distinct || node.filter || node.ignoreNulls)
    refuse(`${name} is not an aggregate or a window function`);
  const args = resolveArguments(node, scope);
  return at(node.at, () => applyScalar(rows, args), name);
}

function lambda({ parameters, body }: Lambda, scope: Scope): Value {
  const apply = (args: Value[]) => {
    const bound = parameters.flatMap((name, n) => (args[n] ? { ...args[n], name, origin: name } : []));
    const visible = (scope.first ?? []).filter((column) => !parameters.some((name) => sameName(name, column.name)));
    const { sql, type } = resolve(body, {
      ...scope,
      first: [...bound, ...visible],
      onSubquery: () => refuse('A lambda cannot hold a subquery'),
    });
    return { sql, type };
  };
  return { sql: 'NULL', type: 'void', constant: '', lambda: { parameters: parameters.length, apply } };
}

function subquery({ use, query, value }: Subquery, scope: Scope): Value {
  scope.onSubquery?.();
  const { context } = scope;
  const { sql, columns } = context.resolveQuery(query, { ...context, outer: [scope.columns, ...context.outer] });
  if (use === 'exists') return typed('boolean', `EXISTS (${sql})`);
  const [only, second] = columns;
  if (!only || second) refuse('This subquery must give one column');
  if (!value) return typed(only.type, duck`(SELECT ${only} FROM (${sql}))`);
  const sought = resolve(value, scope);
  const type = commonType([sought.type, only.type]);
  return typed('boolean', duck`${castTo(sought, type)} IN (SELECT ${castTo(only, type)} FROM (${sql}))`);
}
