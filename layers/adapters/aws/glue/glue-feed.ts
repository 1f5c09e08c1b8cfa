import { checksumOf } from '../../../base/checksum.ts';
import { awaitAll } from '../../../base/concurrency.ts';
import { failureOf, InputError, MillraceError, PermanentError, StillRunning } from '../../../base/errors.ts';
import type { Connection } from '../../../core/workflow/connection.ts';
import type { Run } from '../../../core/workflow/run.ts';
import { perChunk, split } from '../../../core/workflow/step.ts';
import { cutExport, joinExports } from '../../../intake/exported-files.ts';
import { type Feed, type FetchedTable, readsFeed } from '../../../intake/feed.ts';
import { columnsToFetch } from '../../../intake/scan/required-columns.ts';
import { columnKey, type TableSource } from '../../../intake/source.ts';
import { aliased, cast, name as identifier, type Sql, sql } from '../../../sql/index.ts';
import { type Selection, selectorOf, type WantedRows } from './selectors.ts';

/** A job's source that is a table of the Glue catalog. */
export interface GlueSource {
  source: TableSource;
  /** DATABASE.TABLE */
  table: string;
  select: WantedRows;
}

interface ExportedFile {
  source: string;
  key: string;
}

/** Where the loads of a source wait between the step that selects its rows and the plan. */
const loadsKey = ({ work }: Run, { name }: TableSource) =>
  `${work.folder}loads-of-${checksumOf(name).slice(0, 16)}.json`;

/** Reads tables of the Glue catalog: the warehouse exports the rows that are wanted as Parquet. */
export function glueFeed<Settings>(sourcesOf: (settings: Settings) => GlueSource[]): Feed<Settings> {
  const list = split('export-tables', async (run: Run<Settings>): Promise<ExportedFile[]> => {
    const sources = readsFeed(run) ? sourcesOf(run.settings) : [];
    return (await awaitAll(sources.map((source, n) => exportRows(run, source, n).catch(naming(source))))).flat();
  });

  const cut = perChunk('cut-exports', list, async (run: Run<Settings>, file) => {
    const source = sourcesOf(run.settings).find(({ source }) => source.name === file.source)?.source;
    if (!source) throw new TypeError(`The job has no source ${file.source}.`);
    return cutExport(run, file.key, source);
  });

  async function fetched(run: Run<Settings>): Promise<FetchedTable[]> {
    const files = await run.work.resultsOf(cut);
    const tables = sourcesOf(run.settings).map(async ({ source, table }): Promise<FetchedTable[]> => {
      const contents = joinExports(files.filter((file) => file.source === source.name));
      if (!contents) return [];
      const { loads }: Pick<Selection, 'loads'> = JSON.parse(String(await run.files.read(loadsKey(run, source))));
      return [{ source: source.name, name: table, loads, ...contents }];
    });
    return (await Promise.all(tables)).flat();
  }

  return { steps: [list, cut], fetched, connections: (settings) => sourcesOf(settings).map(connectionTo) };
}

const IF_DENIED =
  'If access was denied, check glue.locations, glue.kmsKeyArns, glue.baseTables and glue.lakeFormation.';

function connectionTo({ source, table: name }: GlueSource): Connection {
  return {
    name: `the Glue table ${name}`,
    advice: IF_DENIED,
    async try({ warehouse }) {
      const table = await warehouse.foreignTable(name);
      await columnsToFetch(source, name, table.columns, ({ as }) => as !== undefined);
      await warehouse.select(sql`SELECT 1 AS found FROM ${table.rows} LIMIT 1`);
    },
  };
}

async function exportRows(run: Run, { source, table: name, select }: GlueSource, n: number): Promise<ExportedFile[]> {
  const table = await run.warehouse.foreignTable(name);
  const found = await columnsToFetch(source, name, table.columns, ({ as }) => as !== undefined);
  const selection = await selectorOf(select)(run, table);
  if (!selection) return [];
  await run.files.put(loadsKey(run, source), JSON.stringify({ loads: selection.loads }));
  const columns = found.map(({ name, as = 'text' }) => ({ name, type: as }));
  const dataset = run.work.exportOf({ name: source.name, columns }, `glue-${n}`);
  // A timestamp is exported as text, which must not then be read as a local time.
  const values = columns.map((column): [string, Sql] => {
    const isZoned = source.columns.some((own) => own.timeZone && columnKey(own.name) === columnKey(column.name));
    const value = cast(identifier(column.name), column.type);
    return [column.name, isZoned && column.type === 'timestamp' ? sql`${cast(value, 'text')} || 'Z'` : value];
  });
  const rows = sql`SELECT ${aliased(values)} FROM ${table.rows} WHERE ${selection.where}`;
  const keys = await run.warehouse.export(rows, dataset);
  return keys.map((key) => ({ source: source.name, key }));
}

/** Athena's message names only its query. */
function naming({ table }: GlueSource): (error: unknown) => never {
  return (error) => {
    if (error instanceof InputError || error instanceof StillRunning) throw error;
    const { message, detail, permanent } = failureOf(error);
    const Kind = permanent ? PermanentError : MillraceError;
    throw new Kind(`The Glue table ${table} cannot be read. ${message} ${IF_DENIED}`, { detail, cause: error });
  };
}
