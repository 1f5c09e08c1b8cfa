import { choose } from '../builtins/definition.ts';
import { functions } from '../builtins/table.ts';
import { at, refuse } from '../refusal.ts';
import type { Call } from '../syntax/ast.ts';
import { elementOf } from '../types.ts';
import { allFieldsOf, typed, type Value } from '../value.ts';
import { resolveArguments, type Scope } from './expression.ts';
import { type Column, extended } from './relation.ts';

export interface Generated {
  columns: Column[];
  /** Orders the rows that one row becomes. */
  position: string;
  addTo(sql: string): string;
}

/** A generator such as explode, in a select list or a LATERAL VIEW. */
export function generate(
  node: Call,
  scope: Scope,
  { aliases, outer }: { aliases: string[] | null; outer?: boolean },
): Generated {
  const given = resolveArguments(node, scope);
  return at(
    node.at,
    () => {
      const { row, args } = choose(
        functions.generator.get(node.name) ?? refuse('It is not a generator that is supported'),
        given,
      );
      const { array, column, hasPosition } = row.translation(...args);
      const list = scope.context.fresh();
      const element = scope.context.fresh();
      const position = scope.context.fresh();

      const item: Value = { sql: element, type: elementOf(array.type), name: column };
      const values = [
        ...(hasPosition ? [{ ...typed('int', position), name: 'pos' }] : []),
        ...(column ? [item] : allFieldsOf(item)),
      ];
      if (aliases && aliases.length !== values.length)
        refuse(`It gives ${values.length} columns, but has ${aliases.length} aliases`);
      const columns = values.map(({ sql, type, name = '' }, n) => ({
        sql,
        type,
        name: aliases?.[n] ?? name,
        origin: sql,
      }));

      const keepsRow = outer || node.name.endsWith('_outer');
      const unnested = (sql: string) =>
        keepsRow ? `unnest(CASE WHEN len(${list}) > 0 THEN ${sql} ELSE [NULL] END)` : `unnest(${sql})`;
      const addTo = (sql: string) =>
        extended(extended(sql, [[list, array.sql]]), [
          [element, unnested(list)],
          [position, unnested(`range(len(${list}))`)],
        ]);
      return { columns, position, addTo };
    },
    node.name,
  );
}
