import { randomUUID } from 'node:crypto';
import { AthenaClient } from '@aws-sdk/client-athena';
import { GlueClient } from '@aws-sdk/client-glue';
import { AthenaWarehouse } from '../../../layers/adapters/aws/athena/athena-warehouse.ts';
import { databaseOf, stagingDatabaseOf } from '../../../layers/adapters/aws/athena/layout.ts';
import { AthenaStatements } from '../../../layers/adapters/aws/athena/statements.ts';
import { QUERY_RESULTS } from '../../../layers/adapters/aws/names.ts';
import { ConfigurationError, PermanentError } from '../../../layers/base/errors.ts';
import { targetsOf } from '../../../layers/config/targets.ts';
import type { ObjectStore } from '../../../layers/core/ports/object-store.ts';
import { fullName } from '../../../layers/core/tables/table.ts';
import type { Reader } from '../../../layers/duckdb/reader.ts';
import { Digits, isoTimestamp, type Value } from '../../../layers/duckdb/values.ts';
import type { Job } from '../../../layers/job/definition.ts';
import { type Sql, sql } from '../../../layers/sql/index.ts';
import { type Format, formatResult, type Result, type Write } from '../../formats/format-result.ts';
import { storedRows } from '../../stored-rows.ts';
import { isShowTables, notAQuery, SQL_COMMENT } from '../backend.ts';
import type { Deployed } from './deployed.ts';

const FIRST_WORD = new RegExp(String.raw`^(?:${SQL_COMMENT}|[\s(])*(\w*)`);
/** A text or a comment, which is left alone, or the first part of a qualified name. */
const QUALIFIER = new RegExp(String.raw`'[^']*'|${SQL_COMMENT}|(?<![\w."])("?)(\w+)\1(?=\.)|"[^"]*"`, 'g');
const MISTAKEN_QUERY = /refused a statement|_NOT_FOUND|TYPE_MISMATCH|SYNTAX_ERROR/;

const statementOptions = ({ clientOptions, outputs }: Deployed) => ({
  client: new AthenaClient(clientOptions),
  workgroup: outputs.Workgroup,
  session: { job: 'command', runId: randomUUID(), step: 'read' },
  giveUpAt: Infinity,
});

/** Tables go by their local names, although each schema is a database of its own here. */
export async function queryAthena(
  deployed: Deployed,
  catalog: Job[],
  text: string,
  format: Format,
  write: Write,
): Promise<void> {
  const verb = FIRST_WORD.exec(text)?.[1]?.toUpperCase() ?? '';
  const isListing = ['SHOW', 'DESCRIBE'].includes(verb);
  if (!isListing && !['SELECT', 'WITH', 'VALUES'].includes(verb)) throw notAQuery();

  const { Database } = deployed.outputs;
  const schemas = await schemasOf(deployed, catalog);
  if (isShowTables(text)) return formatResult(listTables(deployed, schemas), format, write);
  const query = text.replace(/[\s;]+$/, '').replace(QUALIFIER, (whole, quote, word = '') => {
    const schema = word.toLowerCase();
    return schemas.has(schema) ? quote + databaseOf(Database, { schema }) + quote : whole;
  });
  const statements = new AthenaStatements({ ...statementOptions(deployed), defaultDatabase: Database });
  const { queryId } = await statements
    .run(() => query)
    .catch((error) => {
      const isMistaken = error instanceof PermanentError && MISTAKEN_QUERY.test(error.message);
      throw isMistaken ? new ConfigurationError(error.detail ?? error.message, { cause: error }) : error;
    });

  async function* result(): Result {
    for await (const { columns, rows } of statements.pagesOf(queryId, !isListing)) {
      yield {
        names: columns.map(({ Name = '' }) => Name),
        rows: rows.map((row) => row.map((cell, n) => valueIn(cell, columns[n]?.Type))),
      };
    }
  }
  await formatResult(result(), format, write);
}

async function* listTables(deployed: Deployed, schemas: Set<string>): Result {
  const rows: string[][] = [];
  let names: string[] = [];
  for (const schema of [undefined, ...schemas]) {
    const defaultDatabase = databaseOf(deployed.outputs.Database, { schema });
    const statements = new AthenaStatements({ ...statementOptions(deployed), defaultDatabase });
    const { queryId } = await statements.run(() => 'SHOW TABLES');
    for await (const page of statements.pagesOf(queryId, false)) {
      names = page.columns.map(({ Name = '' }) => Name);
      rows.push(...page.rows.map(([table]) => [fullName({ schema, name: `${table}` })]));
    }
  }
  yield { names, rows: rows.sort() };
}

async function schemasOf({ environment }: Deployed, catalog: Job[]): Promise<Set<string>> {
  const tables = catalog.map(async (job) =>
    (await targetsOf(job, environment)).flatMap(({ settings }) => job.tables(settings)),
  );
  return new Set((await Promise.all(tables)).flat().flatMap(({ schema }) => schema ?? []));
}

/** Athena writes a nested value in a form that cannot be read back, so that stays text. */
function valueIn(cell: string | null, type = ''): Value {
  if (cell === null) return null;
  if (type === 'boolean') return cell === 'true';
  if (type.startsWith('timestamp')) return isoTimestamp(cell);
  return /int(eger)?$|^(decimal|double|float|real)$/.test(type) && /\d$/.test(cell) ? new Digits(cell) : cell;
}

/** A table by the name that a user gives it, and a warehouse to read it with. Its columns are missing if it is. */
export async function findAthenaTable(deployed: Deployed, store: ObjectStore, wanted: string) {
  const { outputs, clientOptions } = deployed;
  const [, schema, name = ''] = /^(?:(\w+)\.)?(\w+)$/.exec(wanted.toLowerCase()) ?? [];
  const warehouse = new AthenaWarehouse({
    ...statementOptions(deployed),
    glue: new GlueClient(clientOptions),
    store,
    results: store,
    database: outputs.Database,
    stagingDatabase: stagingDatabaseOf(outputs.Database),
  });
  return {
    warehouse,
    schema,
    name,
    columns: name ? await warehouse.columnsOf({ schema, name, columns: [] }) : undefined,
  };
}

/** Has Athena write the table out, and downloads it. */
export async function athenaTable(
  deployed: Deployed,
  store: ObjectStore,
  reader: Reader,
  wanted: string,
): Promise<Sql> {
  const { environment } = deployed;
  const { warehouse, schema, name, columns } = await findAthenaTable(deployed, store, wanted);
  if (!columns) {
    throw new ConfigurationError(
      `${environment.name} has no table ${wanted}. ` +
        `To list them: millrace query "SHOW TABLES" --env ${environment.name}`,
    );
  }
  const dataset = { schema, name, columns, folder: `${QUERY_RESULTS}${randomUUID()}/` };
  try {
    const keys = await warehouse.export(sql`SELECT * FROM ${warehouse.table(dataset)}`, dataset);
    return await storedRows(reader, store, keys, columns);
  } finally {
    await store.removeFolder(dataset.folder);
  }
}
