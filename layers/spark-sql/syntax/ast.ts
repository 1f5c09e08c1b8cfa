/** `at` is the node's offset in the query's text. */
interface Node<Kind> {
  kind: Kind;
  at: number;
  /** As in `struct(qty AS n)`. */
  alias?: string;
}

export interface Literal extends Node<'literal'> {
  form: 'null' | 'boolean' | 'number' | 'string' | 'binary' | 'date' | 'timestamp' | 'timestamp_ntz' | 'interval';
  text: string;
}

export interface Call extends Node<'call'> {
  name: string;
  args: Expression[];
  distinct?: boolean;
  filter?: Expression | null;
  ignoreNulls?: boolean | null;
  over?: Window | string | null;
  /** It was written as `(a, b)`. */
  isRow?: boolean;
  /** The name of its column if it has no alias. */
  ownName?: string;
}

export interface Lambda extends Node<'lambda'> {
  parameters: string[];
  body: Expression;
}

export type Star = Node<'star'> & { path: string[]; except: string[][]; only?: string[] };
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
  /** Of an interval: its first and its last. */
  units?: [string, string];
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
  frame: { unit: 'ROWS' | 'RANGE'; start: Bound; end: Bound } | null;
}

export interface Bound {
  /** Such as `PRECEDING` or `CURRENT ROW`. */
  side: string;
  distance?: Expression;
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
export type Body = Select | SetOperation | Query;

/** GROUP BY's list is `all of` its parts, and GROUPING SETS is `each of` them. */
export interface GroupingSets {
  form: 'all of' | 'each of' | 'rollup' | 'cube';
  parts: (GroupingSets | Expression)[];
}

export interface Select extends Node<'select'> {
  distinct: boolean;
  items: { value: Expression; aliases: string[] | null }[];
  from: From | null;
  views: { generator: Call; outer: boolean; alias: string | null; columns: string[] | null }[];
  where: Expression | null;
  /** `keys` are those that stand before GROUPING SETS, which fix the order of the bits of grouping_id. */
  groupBy: { keys: Expression[]; sets: GroupingSets } | null;
  having: Expression | null;
  qualify: Expression | null;
  windows: { name: string; window: Window | string }[];
}

export interface Join extends Node<'join'> {
  type: 'INNER' | 'LEFT' | 'RIGHT' | 'FULL' | 'SEMI' | 'ANTI';
  left: From;
  right: From;
  /** The right side may use the left side's columns. */
  isLateral: boolean;
  on: Expression | null;
  using: string[] | 'natural' | null;
}

/** `namespace` is its catalog and its schema, as far as they are given. */
export interface TableName extends Node<'table'> {
  name: string;
  namespace: string[];
  /* The rest occur only in a pipeline. */
  /** The same for all references that mean the same rows. It names the view that has them. */
  reference?: string;
  isStream?: boolean;
  files?: FileReader;
}

/** A call that reads files. An argument without a name is one of the first, such as the path. */
export interface FileReader {
  reader: 'read_files' | 'cloud_files';
  args: { name: string | null; value: Expression }[];
}

export interface NamedRelation {
  kind: 'relation';
  at: number;
  source: Query | Select | Values | Call | TableName;
  alias: { name: string; columns: string[] | null } | null;
}

export interface Pivot extends Node<'pivot'> {
  from: From;
  aggregates: { value: Expression; alias: string | null }[];
  columns: string[];
  values: { value: Expression; alias: string | null }[];
}

export interface Unpivot extends Node<'unpivot'> {
  from: From;
  keepsNulls: boolean;
  /** The names of the new columns: those that take the values, and the one that says where they came from. */
  values: string[];
  name: string;
  groups: { columns: string[][]; alias: string | null }[];
}

export type From = Join | NamedRelation | Pivot | Unpivot;

export const contains = (node: Expression, test: (inner: Expression) => boolean): boolean =>
  test(node) || childrenOf(node).some((child) => contains(child, test));

/** The expressions directly inside one. A subquery's own are not among them. */
function childrenOf(node: Expression): Expression[] {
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
