import { checksumOf } from '../../../base/checksum.ts';
import { MillraceError } from '../../../base/errors.ts';
import type { ObjectStore } from '../../../core/ports/object-store.ts';
import { asStored } from '../../../core/tables/exact-timestamps.ts';
import { exported } from '../../../core/tables/shared-sql.ts';
import type { Dataset } from '../../../core/tables/table.ts';
import { athenaDialect, hiveDialect, name, type Sql, sql } from '../../../sql/index.ts';
import type { GlueCatalog } from './glue-catalog.ts';
import { createTable, fillOnce, unload } from './iceberg-sql.ts';
import type { AthenaStatements } from './statements.ts';

interface Exporter {
  statements: AthenaStatements;
  catalog: GlueCatalog;
  store: ObjectStore;
  results: ObjectStore;
  stagingDatabase: string;
  /** Starts the name of each table that the run's clean-up removes. */
  stagedPrefix: string;
}

/** What the Parquet writer behind UNLOAD says of an empty list or map. */
const EMPTY_LIST = /empty fields are illegal/;

/** See `StagedReader.export`. */
export async function exportRows(exporter: Exporter, query: Sql, dataset: Dataset, part?: Sql): Promise<string[]> {
  const rows = exported(query, dataset.columns, part);
  try {
    return await unloadRows(exporter, rows, dataset, part !== undefined);
  } catch (error) {
    if (!(error instanceof MillraceError && EMPTY_LIST.test(error.detail ?? ''))) throw error;
    return exportThroughTable(exporter, rows, dataset, part !== undefined);
  }
}

async function unloadRows({ statements, store, results }: Exporter, rows: Sql, { folder }: Dataset, isParted: boolean) {
  // UNLOAD needs an empty folder, and one that fails leaves files behind. A step that is run again may also word its
  // query differently, as when a version that it reads has since moved to a former generation.
  const id = checksumOf(rows.render(athenaDialect)).slice(0, 8);
  const folderOf = (attempt: number) => `${folder}attempt-${id}-${attempt}/`;
  const done = await statements.run((n) => unload(rows, store.location + folderOf(n), isParted).render(athenaDialect));

  const found = await store.list(folderOf(done.attempt));
  // Files that it lists are returned even if they have been deleted, so that they are missed.
  const manifest = done.manifest && (await results.get(done.manifest.slice(results.location.length)));
  if (!manifest && found.length === 0) return [];
  if (!manifest) throw new MillraceError(`Athena query ${done.queryId} has left no list of the files that it wrote.`);
  const written = String(manifest)
    .split(/\r?\n/)
    .flatMap((url) => url.slice(store.location.length) || []);
  // Any other file is left from a task that Athena began twice, and the folder may be read as a whole.
  const wanted = new Set(written);
  await store.remove(found.filter((key) => !wanted.has(key)));
  return written.sort();
}

/** Iceberg's writer takes any value, and its data files are Parquet. */
async function exportThroughTable(exporter: Exporter, rows: Sql, dataset: Dataset, isParted: boolean) {
  const { statements, catalog, store, stagingDatabase, stagedPrefix } = exporter;
  const run = (statement: Sql, dialect = athenaDialect) => statements.run(() => statement.render(dialect).trim());
  const table = `${stagedPrefix}export_${checksumOf(dataset.folder).slice(0, 16)}`;
  const shape = { name: table, columns: asStored(dataset.columns) };

  await run(
    createTable(name(stagingDatabase, table), shape, `${store.location}${dataset.folder}table/`, isParted),
    hiveDialect,
  );
  await run(fillOnce(name(stagingDatabase, table), rows));
  const { queryId } = await run(sql`SELECT file_path FROM ${name(stagingDatabase, `${table}$files`)} ORDER BY 1`);
  await catalog.forget(stagingDatabase, table);
  return (await statements.rowsOf(queryId)).map(({ file_path }) => `${file_path}`.slice(store.location.length));
}
