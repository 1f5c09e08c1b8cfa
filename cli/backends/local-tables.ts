import type { DuckDBConnection, StatementType } from '@duckdb/node-api';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { explaining, HomeTables } from '../../layers/adapters/local/warehouse/home-tables.ts';
import { ConfigurationError, messageOf, PermanentError } from '../../layers/base/errors.ts';
import { unmigratedTables } from '../../layers/core/migrations/warehouse-file/unmigrated.ts';
import type { TableName } from '../../layers/core/tables/table.ts';
import { fullName, VERSION_RETENTION_DAYS } from '../../layers/core/tables/table.ts';
import { Draft } from '../../layers/delta/draft.ts';
import { type Reader, withReader } from '../../layers/duckdb/reader.ts';
import type { Column } from '../../layers/sql/columns.ts';
import { duckdbDialect, name, type Sql, sql } from '../../layers/sql/index.ts';
import { join } from '../../layers/sql/sql.ts';
import type { Format, Write } from '../formats/format-result.ts';
import { writeQuery } from '../formats/write-query.ts';
import { printNotice } from '../terminal/print.ts';
import { isShowTables, notAQuery } from './backend.ts';
import { findReferences } from './table-references.ts';

// Spelt out, because importing the value would load DuckDB for every command.
const SELECT: typeof StatementType.SELECT = 1;

const NOT_SPARK_SQL =
  "millrace query takes DuckDB's SQL, and not Spark's. For example, it has strftime in place of date_format.";

const noTables = (home: string) => `${home} has no tables yet. Run a job, or give --home.`;

/** A home's tables, for a command that only reads. It takes no lock, so it neither waits for a run nor holds one up. */
async function openHome(reader: Reader, folder: string) {
  const home = new FolderStore(folder);
  const copies = new FolderStore(reader.scratch.file('copies'));
  const tables = new HomeTables(home, unmigratedTables({ home, copies, reader, onNotice: printNotice }));
  const names = await tables.list(reader);

  async function rowsOf(wanted: TableName, version?: number): Promise<Sql> {
    const found = names.find((each) => fullName(each) === fullName(wanted));
    if (!found) throw new ConfigurationError(missing(fullName(wanted)));
    const table = await tables.open(reader, found);
    return explaining(found, table, async () => {
      const snapshot = await (version === undefined ? table.latest() : table.at(version));
      if (snapshot) return new Draft(table, snapshot).rows();
      throw new ConfigurationError(
        `${fullName(found)} has no version ${version}. Its latest is ${(await table.latest())?.version}, ` +
          `and earlier ones are kept for ${VERSION_RETENTION_DAYS} days after they are replaced, or until an erasure.`,
      );
    });
  }
  const missing = (table: string) =>
    names.length === 0
      ? `There is no table ${table}: ${noTables(folder)}`
      : `${folder} has no table ${table}. It has ${names.map(fullName).join(', ')}.`;
  async function columnsOf(wanted: string): Promise<Column[] | undefined> {
    const found = names.find((each) => fullName(each) === wanted);
    if (!found) return undefined;
    const table = await tables.open(reader, found);
    return explaining(found, table, async () => new Draft(table, await table.latest()).columns);
  }
  return { names, rowsOf, columnsOf };
}

export async function localTable(reader: Reader, home: string, wanted: string): Promise<Sql> {
  return sql`(${await (await openHome(reader, home)).rowsOf({ name: wanted.toLowerCase() })})`;
}

export const localColumns = (home: string, table: string) =>
  withReader(async (reader) => (await openHome(reader, home)).columnsOf(table));

export function queryTables(home: string, given: string, format: Format, write: Write): Promise<void> {
  return withReader(async (reader) => {
    const { engine } = reader;
    const { names, rowsOf } = await openHome(reader, home);
    const listing = sql`SELECT unnest(CAST([${join(names.map(fullName))}] AS varchar[])) AS name`;
    const { query, mayRead, earlier, readsCatalog } = findReferences(
      isShowTables(given) ? listing.render(duckdbDialect) : given,
    );
    const show = (schema: string, table: string, rows: Sql) =>
      engine.run(sql`
        CREATE SCHEMA IF NOT EXISTS ${name(schema)};
        CREATE OR REPLACE VIEW ${name(schema, table)} AS ${rows}`);
    for (const { schema, table, version } of earlier) await show(schema, table.name, await rowsOf(table, version));

    // A damaged table stops only a query that turns out to read it.
    const faults: unknown[] = [];
    for (const table of isShowTables(given) ? [] : names.filter(mayRead)) {
      const rows = await rowsOf(table).catch((error) => void faults.push(error));
      if (rows) await show(table.schema ?? 'main', table.name, rows);
    }
    if (readsCatalog && faults.length > 0) throw faults[0];

    await engine.connected(async (connection) => {
      await connection.run('SET preserve_insertion_order = true');
      const hint = names.length > 0 ? `${home} has ${names.map(fullName).join(', ')}.` : noTables(home);
      await checkQuery(connection, query, hint).catch((error) => Promise.reject(faults[0] ?? error));
      try {
        await writeQuery(connection, query, format, write);
      } catch (error) {
        throw new PermanentError(messageOf(error), { cause: error });
      }
    });
  });
}

async function checkQuery(connection: DuckDBConnection, text: string, hint: string): Promise<void> {
  const refuse = (error: unknown): never => {
    const message = messageOf(error).replace('Failed to extract statements: ', '');
    // DuckDB would suggest one of the few tables that have been opened, or one of its own.
    const hinted = message.replace(
      /(Table with name .* does not exist.*)(\nDid you mean .*)?/,
      (_, own) => `${own}\n${hint}`,
    );
    const mayBeSparks = /Parser Error|Function with name|Type with name|No function matches/.test(message);
    throw new ConfigurationError(mayBeSparks ? `${message}\n${NOT_SPARK_SQL}` : hinted, {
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
