import { CLOCKS, checkFunctionName, functions } from './builtins/table.ts';
import { at, Refusal, refuse } from './refusal.ts';
import { hasAggregate } from './resolve/over-rows.ts';
import type { Body, Expression, From, Join, Query, Select, SetOperation, TableName } from './syntax/ast.ts';
import { typeNamed } from './types.ts';

/* What can be told of a pipeline's query from its syntax alone, while the columns of its inputs are not known. */

/**
 * How rows depend on a stream: not at all, each on one of the stream's rows, or on groups of them. A result of groups
 * changes its old rows when new ones arrive.
 */
export type StreamUse = 'none' | 'rows' | 'groups';

type Syntax = Expression | Body | From | TableName;

/** The nodes below a piece of syntax, at any depth. With `stopsAt`, what is inside such a node is left out. */
function nodesIn(syntax: unknown, stopsAt?: Syntax['kind'], found: Syntax[] = []): Syntax[] {
  if (typeof syntax !== 'object' || syntax === null) return found;
  const node = 'kind' in syntax ? (syntax as Syntax) : undefined;
  if (node) found.push(node);
  const isClosed = node !== undefined && (node.kind === stopsAt || node.kind === 'table');
  if (!isClosed) for (const inner of Object.values(syntax)) nodesIn(inner, stopsAt, found);
  return found;
}

/** Throws a `Refusal` for the first function or type that is not supported. */
export function checkNames(syntax: Query | Expression): void {
  for (const node of nodesIn(syntax).sort((a, b) => a.at - b.at)) {
    if (node.kind === 'cast') at(node.at, () => typeNamed(node.type));
    if (node.kind === 'call' && node.name !== 'range') at(node.at, () => checkFunctionName(node.name));
  }
}

export function readsClock(syntax: Query | Expression): boolean {
  const isClock = (name: string) => Object.hasOwn(CLOCKS, name) || /unix_timestamp$/.test(name);
  return nodesIn(syntax).some((node) => node.kind === 'call' && node.args.length === 0 && isClock(node.name));
}

/**
 * Calls `useOfTable` for each table that the query reads, and returns how the result depends on the streams among them.
 * Throws a `Refusal` if it could not be kept up to date by reading each row of a stream once.
 */
export function streamUseOf(query: Query, useOfTable: (table: TableName) => StreamUse): StreamUse {
  type Ctes = Map<string, () => StreamUse>;

  function ofQuery({ ctes: own, body, limit, offset, at: place }: Query, around: Ctes): StreamUse {
    let ctes = around;
    for (const { name, query: definition } of own) {
      const visible = ctes;
      let use: StreamUse | undefined;
      ctes = new Map(ctes).set(name.toLowerCase(), () => {
        use ??= ofQuery(definition, visible);
        return use;
      });
    }
    const use = ofBody(body, ctes);
    if (use === 'rows' && (limit !== null || offset !== null)) throw new Refusal(needsAllRows('A LIMIT'), place);
    return use;
  }

  function ofBody(body: Body, ctes: Ctes): StreamUse {
    if (body.kind === 'query') return ofQuery(body, ctes);
    if (body.kind === 'select') return ofSelect(body, ctes);
    const sides = [ofBody(body.left, ctes), ofBody(body.right, ctes)];
    return at(body.at, () => ofSetOperation(body, sides));
  }

  function ofSelect({ from, ...clauses }: Select, ctes: Ctes): StreamUse {
    const use = from ? ofFrom(from, ctes) : 'none';
    const nodes = withoutStreams(clauses, ctes);
    if (use !== 'rows') return use;
    const { distinct, groupBy, having, items } = clauses;
    if (distinct || groupBy || having || items.some(({ value }) => hasAggregate(value))) return 'groups';
    const window = nodes.find((node) => node.kind === 'call' && (node.over || functions.window.has(node.name)));
    if (window) throw new Refusal(needsAllRows('A window function'), window.at);
    return 'rows';
  }

  /** Follows the subqueries in some expressions, and returns the nodes outside them. */
  function withoutStreams(expressions: unknown, ctes: Ctes): Syntax[] {
    const nodes = nodesIn(expressions, 'query');
    for (const node of nodes)
      if (node.kind === 'query' && ofQuery(node, ctes) !== 'none')
        throw new Refusal('A stream inside a subquery is not supported', node.at);
    return nodes;
  }

  function ofFrom(from: From, ctes: Ctes): StreamUse {
    if (from.kind === 'join') {
      const [left, right] = [ofFrom(from.left, ctes), ofFrom(from.right, ctes)];
      withoutStreams(from.on, ctes);
      return at(from.at, () => ofJoin(from, left, right));
    }
    if (from.kind !== 'relation') {
      const use = ofFrom(from.from, ctes);
      return from.kind === 'pivot' && use === 'rows' ? 'groups' : use;
    }
    const { source } = from;
    if (source.kind === 'query' || source.kind === 'select') return ofBody(source, ctes);
    if (source.kind !== 'table') {
      withoutStreams(source, ctes);
      return 'none';
    }
    const cte = source.namespace.length === 0 && !source.files && ctes.get(source.name.toLowerCase());
    return cte ? cte() : useOfTable(source);
  }

  return ofQuery(query, new Map());
}

const needsAllRows = (what: string) => `${what} over a stream is not supported. Put it in a materialized view`;

function ofJoin({ type }: Join, left: StreamUse, right: StreamUse): StreamUse {
  if (left !== 'none' && right !== 'none')
    refuse('A join of two streams is not supported. Join a stream with a table, or use a materialized view');
  const keepsTableRows = type === 'FULL' || (left === 'rows' ? type === 'RIGHT' : !['INNER', 'RIGHT'].includes(type));
  if ([left, right].includes('rows') && keepsTableRows)
    refuse(`A ${type} JOIN with a stream on this side is not supported, as later rows would change its result`);
  return left === 'none' ? right : left;
}

function ofSetOperation({ operator, all }: SetOperation, sides: StreamUse[]): StreamUse {
  if (sides.every((side) => side === 'none')) return 'none';
  if (operator !== 'UNION' || !all || sides.includes('groups')) return 'groups';
  if (sides.includes('none'))
    refuse('A UNION ALL of a stream and a table is not supported. Add the table with a flow of its own, with ONCE');
  return 'rows';
}
