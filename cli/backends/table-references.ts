import type { TableName } from '../../layers/core/tables/table.ts';
import { duckdbDialect } from '../../layers/sql/dialect.ts';
import { name } from '../../layers/sql/sql.ts';
import { SQL_COMMENT } from './backend.ts';

/* What a user's query says of tables, found without parsing it. */

const NAME = String.raw`(?:"(?:[^"]|"")*"|\x60[^\x60]*\x60|[\p{L}_][\p{L}\p{N}_$]*)`;
const TEXT = String.raw`'(?:[^']|'')*'|\$(?<tag>\w*)\$[^]*?\$\k<tag>\$`;
/** A version as Spark and Athena write it, and as DuckDB does. */
const AS_OF = String.raw`(?:FOR\s+)?VERSION\s+AS\s+OF\s+(?<asOf>\d+)`;
const AT = String.raw`AT\s*\(\s*VERSION\s*=>\s*(?<at>\d+)\s*\)`;
const TOKEN = new RegExp(
  String.raw`${SQL_COMMENT}|${TEXT}|(?:(?<schema>${NAME})\s*\.\s*)?(?<table>${NAME})(?:\s+(?:${AS_OF}|${AT}))?`,
  'giu',
);

/** These list tables that the query does not name. */
const CATALOG = /^(information_schema|pg_catalog|duckdb_\w+|pg_\w+|sqlite_\w+|show|pragma_show\w*)$/;

/** An earlier version of a table, and the schema in which the query now looks for it. */
export interface EarlierVersion {
  table: TableName;
  version: number;
  schema: string;
}

/** A query for DuckDB, and the tables that must be there for it. */
export interface References {
  query: string;
  /** It errs towards yes: a column or an alias may have a table's name. */
  mayRead(table: TableName): boolean;
  earlier: EarlierVersion[];
  readsCatalog: boolean;
}

const unquoted = (name: string) => (/^["`]/.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name).toLowerCase();

export function findReferences(text: string): References {
  const earlier: EarlierVersion[] = [];
  const words = new Set<string>();
  let query = '';
  let end = 0;
  for (const { 0: token, index, groups = {} } of text.matchAll(TOKEN)) {
    // A function such as `query_table` takes a table's name as text.
    const names = groups.table ? [groups.schema, groups.table] : token.startsWith("'") ? token.split(/['.\s]/) : [];
    for (const name of names) if (name) words.add(unquoted(name));
    const version = groups.asOf ?? groups.at;
    if (!groups.table || version === undefined) continue;
    const given = groups.schema && unquoted(groups.schema);
    const schema = `${given ?? 'main'} version ${version}`;
    const table = { schema: given === 'main' ? undefined : given, name: unquoted(groups.table) };
    earlier.push({ table, version: Number(version), schema });
    query += text.slice(end, index) + name(schema, table.name).render(duckdbDialect);
    end = index + token.length;
  }
  const readsCatalog = [...words].some((word) => CATALOG.test(word));
  return {
    query: query + text.slice(end),
    mayRead: ({ name }) => readsCatalog || words.has(name),
    earlier,
    readsCatalog,
  };
}
