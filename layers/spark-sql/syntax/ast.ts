/** `at` is the node's offset in the query's text. */
interface Node<Kind> {
  kind: Kind;
  at: number;
  /** As in `struct(qty AS n)`. */
  alias?: string;
}

export interface Literal extends Node<'literal'> {
  form: 'null' | 'boolean' | 'number' | 'string' | 'binary' | 'date' | 'timestamp' | 'interval';
  text: string;
}

export interface Call extends Node<'call'> {
  name: string;
  args: Expression[];
  distinct?: boolean;
  filter?: Expression | null;
  ignoreNulls?: boolean | null;
  over?: Window | string | null;
}

export interface Lambda extends Node<'lambda'> {
  parameters: string[];
  body: Expression;
}

export type Star = Node<'star'> & { path: string[] };
export type Subquery = Node<'subquery'> & { use: 'value' | 'exists' | 'in'; query: Query; value?: Expression };

export type Expression =
  | Literal
  | Call
  | Lambda
  | Star
  | Subquery
  | (Node<'column'> & { path: string[] })
  | (Node<'field'> & { base: Expression; name: string })
  | (Node<'index'> & { base: Expression; index: Expression })
  | (Node<'cast'> & { value: Expression; type: TypeName; isTry: boolean });

export interface TypeName {
  name: string;
  sizes?: number[];
  types?: TypeName[];
  fields?: { name: string; type: TypeName }[];
}

export interface Sort {
  value: Expression;
  descending: boolean;
  nullsFirst: boolean;
}

export interface Window {
  partitionBy: Expression[];
  orderBy: Sort[];
  frame: { unit: 'ROWS' | 'RANGE'; start: string; end: string } | null;
}

export interface Query extends Node<'query'> {
  ctes: { name: string; columns: string[] | null; query: Query }[];
  body: Body;
  orderBy: Sort[];
  limit: number | null;
  offset: number | null;
}

export type Values = Node<'values'> & { rows: Expression[][] };
export type SetOperation = Node<'set'> & {
  operator: 'UNION' | 'EXCEPT' | 'INTERSECT';
  all: boolean;
  left: Body;
  right: Body;
};
export type Body = Select | Values | SetOperation | Query;

export interface Select extends Node<'select'> {
  distinct: boolean;
  items: { value: Expression; aliases: string[] | null }[];
  from: From | null;
  views: { generator: Call; outer: boolean; alias: string | null; columns: string[] | null }[];
  where: Expression | null;
  groupBy: Expression[] | 'all' | null;
  having: Expression | null;
  windows: { name: string; window: Window }[];
}

export interface Join extends Node<'join'> {
  type: 'INNER' | 'LEFT' | 'RIGHT' | 'FULL' | 'SEMI' | 'ANTI';
  left: From;
  right: From;
  on: Expression | null;
  using: string[] | 'natural' | null;
}

export interface NamedRelation {
  kind: 'relation';
  at: number;
  source: Query | Values | (Node<'table'> & { name: string; isFunction: boolean });
  alias: { name: string; columns: string[] | null } | null;
}

export type From = Join | NamedRelation;

/** The expressions directly inside one. A subquery's own are not among them. */
export function childrenOf(node: Expression): Expression[] {
  switch (node.kind) {
    case 'call': {
      const window = typeof node.over === 'object' ? node.over : null;
      return [...node.args, ...(window?.partitionBy ?? []), ...(window?.orderBy.map((sort) => sort.value) ?? [])];
    }
    case 'field':
      return [node.base];
    case 'index':
      return [node.base, node.index];
    case 'lambda':
      return [node.body];
    case 'cast':
    case 'subquery':
      return node.value ? [node.value] : [];
    default:
      return [];
  }
}
