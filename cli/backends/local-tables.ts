import { existsSync } from 'node:fs';
import type { DuckDBConnection, StatementType } from '@duckdb/node-api';
import { warehouseFile } from '../../layers/adapters/local/local-runtime.ts';
import { attach } from '../../layers/adapters/local/warehouse/database-file.ts';
import { ConfigurationError, messageOf, PermanentError } from '../../layers/base/errors.ts';
import type { Engine } from '../../layers/duckdb/engine.ts';
import { type Reader, withReader } from '../../layers/duckdb/reader.ts';
import { duckdbDialect, name, type Sql, sql } from '../../layers/sql/index.ts';
import type { Format, Write } from '../formats/format-result.ts';
import { writeQuery } from '../formats/write-query.ts';
import { printNotice } from '../terminal/print.ts';
import { isShowTables, notAQuery } from './backend.ts';

// Spelt out, because importing the value would load DuckDB for every command.
const SELECT: typeof StatementType.SELECT = 1;

/** Under the names by which a query finds them. The schema `millrace` holds their versions. */
const TABLES = sql`
  SELECT table_schema, table_name, concat_ws('.', nullif(table_schema, 'main'), table_name) AS name
  FROM information_schema.tables
  WHERE table_catalog = 'warehouse' AND table_schema <> 'millrace'`;

const noTables = (home: string) => `${home} has no tables yet. Run a job, or give --home.`;

/** Says whether the home has tables. */
async function attachTables(engine: Engine, home: string): Promise<boolean> {
  const path = warehouseFile(home);
  if (!existsSync(path)) return false;
  await attach({ engine, path, onWait: () => printNotice('Waiting for a run to finish its commit.') }, 'read');
  return true;
}

export async function localTable({ engine }: Reader, home: string, wanted: string): Promise<Sql> {
  if (!(await attachTables(engine, home)))
    throw new ConfigurationError(`There is no table ${wanted}: ${noTables(home)}`);
  const tables = await engine.rows(sql`${TABLES} ORDER BY name`);
  const table = tables.find((each) => each.name === wanted.toLowerCase());
  if (table) return name('warehouse', `${table.table_schema}`, `${table.table_name}`);
  throw new ConfigurationError(
    `${home} has no table ${wanted}. It has ${tables.map((each) => each.name).join(', ') || 'none'}.`,
  );
}

export function queryTables(home: string, given: string, format: Format, write: Write): Promise<void> {
  const text = isShowTables(given) ? sql`SELECT name FROM (${TABLES}) ORDER BY name`.render(duckdbDialect) : given;
  return withReader(async ({ engine }) => {
    const hasTables = await attachTables(engine, home);
    await engine.connected(async (connection) => {
      await connection.run(`SET preserve_insertion_order = true; ${hasTables ? 'USE warehouse' : ''}`);
      await checkQuery(connection, text, hasTables ? '' : `\n${noTables(home)}`);
      try {
        await writeQuery(connection, text, format, write);
      } catch (error) {
        throw new PermanentError(messageOf(error), { cause: error });
      }
    });
  });
}

async function checkQuery(connection: DuckDBConnection, text: string, hint: string): Promise<void> {
  const refuse = (error: unknown): never => {
    throw new ConfigurationError(messageOf(error).replace('Failed to extract statements: ', '') + hint, {
      cause: error,
    });
  };
  // A DELETE or an UPDATE of a view fails to bind, before its kind is told.
  const refuseUnbound = async (error: unknown) => {
    const kind = await connection.runAndReadAll(sql`SELECT json_serialize_sql(${text})`.render(duckdbDialect));
    return JSON.parse(String(kind.getRows()[0]?.[0])).error ? undefined : refuse(error);
  };
  const statements = await connection.extractStatements(text).catch(refuse);
  const statement = statements.count === 1 ? await statements.prepare(0).catch(refuseUnbound) : undefined;
  if (statement?.statementType !== SELECT) throw notAQuery();
}
