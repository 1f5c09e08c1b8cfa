import { awaitAll } from '../../base/concurrency.ts';
import type { Warehouse } from '../ports/warehouse.ts';
import type { Counts } from '../records/stats.ts';
import { addColumns, withAddedColumns } from '../tables/add-columns.ts';
import { claimTables } from '../tables/ownership.ts';
import { schemaChangeOf } from '../tables/schema-change.ts';
import type { Table } from '../tables/table.ts';
import { TableWriter } from '../tables/table-writer.ts';
import type { Platform } from '../workflow/platform.ts';
import type { Run } from '../workflow/run.ts';
import type { OnceStep } from '../workflow/step.ts';
import { checkAccounts } from './accounting.ts';
import { allOrNothing } from './all-or-nothing.ts';

/** What a commit is given besides its run: the means to write, and the counts that the written rows must match. */
export interface Commit extends Counts {
  writer: TableWriter;
}

/**
 * The one step of a job that writes its tables. Before `write` is called, the records are accounted for, and the tables
 * exist, belong to the job and have their declared columns. In the end all tables change or none does.
 *
 * A dry run calls `preview` instead, which adds the stats that `write` would, and gives the tables whose columns depend
 * on the data, as they would be.
 */
export function commit<Settings>(
  name: string,
  write: (run: Run<Settings>, commit: Commit) => Promise<void>,
  preview?: (run: Run<Settings>, counts: Counts) => Promise<Table[]>,
): OnceStep<Settings, void> {
  return {
    kind: 'once',
    name,
    ownsTables: true,

    execute(run, platform) {
      const { warehouse } = platform;
      let counts: Counts | undefined;
      return allOrNothing(name, run, platform, {
        async prepare() {
          counts = await checkAccounts(platform);
          await prepareTables(run, platform);
        },
        async write() {
          counts ??= await checkAccounts(platform);
          const kept = declared(run.tables).filter((table) => !table.isOverwritten);
          await awaitAll(kept.map((table) => addColumns(warehouse, table)));
          const writer = new TableWriter(warehouse, run);
          await write(run, { ...counts, writer });
          return writer.tally;
        },
      });
    },

    async preview(run, platform) {
      const { warehouse } = platform;
      const counts = await checkAccounts(platform);
      const tables = [...(await fitDeclared(run, warehouse)), ...((await preview?.(run, counts)) ?? [])];
      run.stats.rowChanges?.sort((a, b) => (a.table < b.table ? -1 : 1));
      const changes = tables.map(async (table) => schemaChangeOf(table, await warehouse.columnsOf(table)) ?? []);
      run.stats.schemaChanges = (await awaitAll(changes)).flat();
    },
  };
}

/**
 * For a job that delivers before it commits. It makes sure that the commit can begin. From then on the run is finished
 * by the next one if it fails.
 */
export function pointOfNoReturn<Settings>(name: string): OnceStep<Settings, void> {
  return {
    kind: 'once',
    name,
    async execute(run, platform) {
      await checkAccounts(platform);
      await prepareTables(run, platform);
      await platform.enter({ phase: 'delivering', since: name });
    },
    preview: async (_, platform) => void (await checkAccounts(platform)),
  };
}

/** Those whose columns do not depend on the data. */
const declared = (tables: Table[]) => tables.filter(({ columns }) => columns.length > 0);

/** The declared tables as the commit would leave them. Throws if one could not take its rows. */
function fitDeclared({ tables }: Run, warehouse: Warehouse): Promise<Table[]> {
  const fit = async (table: Table) => (table.isOverwritten ? table : withAddedColumns(warehouse, table));
  return awaitAll(declared(tables).map(fit));
}

async function prepareTables(run: Run, { store, warehouse, open }: Platform): Promise<void> {
  await claimTables(store, open, run.tables);
  await fitDeclared(run, warehouse);
  await awaitAll(declared(run.tables).map((table) => warehouse.ensure(table)));
}
