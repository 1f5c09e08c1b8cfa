import { settleAll } from '../../base/concurrency.ts';
import { type Failure, failureOf, PermanentError } from '../../base/errors.ts';
import { fullName, type Table } from '../ports/warehouse.ts';
import { sumOfStats } from '../records/stats.ts';
import { schemaChangeOf } from '../tables/schema-change.ts';
import type { Run } from './run.ts';
import { type OnceStep, once } from './step.ts';
import type { WorkArea } from './work-area.ts';

/** Written before a run's first commit. From then on the run is either finished or undone, never dropped. */
interface CommitIntent {
  step: string;
  versionsBefore: Record<string, string | null>;
  /** Why the commits are being taken back. */
  undoing?: Failure;
  undone?: boolean;
}

const INTENT = 'commit';
const PLEDGE = 'pledge';
/** All of a work area that a rollback needs. */
export const COMMIT_NOTES = [INTENT, PLEDGE];

/**
 * The one step of a job that writes its tables. If it dies, it is run again, by the next run if need be. If it throws
 * a `PermanentError`, every table goes back to what it was.
 *
 * A dry run calls `describe` instead, which adds the stats that `write` would, and gives the tables whose columns depend
 * on the data, as they would be.
 */
export function commit<Settings>(
  name: string,
  write: (run: Run<Settings>) => Promise<void>,
  describe?: (run: Run<Settings>) => Promise<Table[]>,
): OnceStep<Settings, void> {
  async function preview(run: Run<Settings>): Promise<void> {
    await checkAccounts(run);
    const tables = [...fixed(run.job.tables(run.settings)), ...((await describe?.(run)) ?? [])];
    const changes = tables.map(async (table) => schemaChangeOf(table, await run.warehouse.columnsOf(table)) ?? []);
    run.stats.schemaChanges = (await settleAll(changes)).flat();
  }

  const step = once(name, async (run: Run<Settings>) => {
    const tables = run.job.tables(run.settings);
    const intent = (await run.work.recall<CommitIntent>(INTENT)) ?? (await prepare(run, name, tables));
    if (intent.undoing) await undo(run, tables, intent, intent.undoing);
    try {
      await write(run);
    } catch (error) {
      if (error instanceof PermanentError) await undo(run, tables, intent, failureOf(error));
      throw error;
    }
    const after = await versionsOf(run, tables);
    for (const table of tables.map(fullName)) {
      run.stats.tables.push({ table, before: intent.versionsBefore[table] ?? null, after: after[table] ?? null });
    }
  });
  return { ...step, preview };
}

const fixed = (tables: Table[]) => tables.filter(({ columns }) => columns.length > 0);

/** For a job that delivers before it commits: from this step on, the run is finished by the next one if it fails. */
export function pledge<Settings>(name: string): OnceStep<Settings, void> {
  const step = once(name, async (run: Run<Settings>) => {
    await checkAccounts(run);
    await run.work.note(PLEDGE, name);
  });
  return { ...step, preview: checkAccounts };
}

/** The step since which the run must be finished, because the world may have seen something of it. */
export async function pointOfNoReturn(work: WorkArea): Promise<string | undefined> {
  const intent = await work.recall<CommitIntent>(INTENT);
  return intent?.undone ? undefined : ((await work.recall<string>(PLEDGE)) ?? intent?.step);
}

/** The versions that an unfinished run's tables had before it; none if it has not begun to write them. */
export async function versionsBefore(work: WorkArea): Promise<CommitIntent['versionsBefore']> {
  return (await work.recall<CommitIntent>(INTENT))?.versionsBefore ?? {};
}

/** Stops the next run from finishing this one, whose tables someone else has restored. */
export async function giveUp(work: WorkArea): Promise<void> {
  await work.note(INTENT, { ...(await work.recall<CommitIntent>(INTENT)), undone: true });
}

async function prepare(run: Run, step: string, tables: Table[]): Promise<CommitIntent> {
  await checkAccounts(run);
  await settleAll(fixed(tables).map((table) => run.warehouse.ensure(table)));
  const intent = { step, versionsBefore: await versionsOf(run, tables) };
  await run.work.note(INTENT, intent);
  return intent;
}

async function checkAccounts({ job, work }: Run): Promise<void> {
  const checkpoints = await Promise.all(job.steps.map((step) => work.checkpointsOf(step)));
  const { read, accepted, rejected, skipped } = sumOfStats(checkpoints.flat().map(({ notes }) => notes));
  if (read !== accepted + rejected + skipped) {
    throw new PermanentError(
      `${read} records were read, but ${accepted} were accepted, ${rejected} rejected and ${skipped} skipped. ` +
        'Nothing was written. This is a fault in Millrace: please report it.',
    );
  }
}

async function undo(run: Run, tables: Table[], intent: CommitIntent, failure: Failure): Promise<never> {
  await run.work.note(INTENT, { ...intent, undoing: failure });
  await settleAll(tables.map((table) => run.warehouse.restore(table, intent.versionsBefore[fullName(table)] ?? null)));
  await run.work.note(INTENT, { ...intent, undoing: failure, undone: true });
  throw new PermanentError(`${failure.message} The tables are as they were before the run.`, failure);
}

async function versionsOf({ warehouse }: Run, tables: Table[]): Promise<Record<string, string | null>> {
  const versions = await settleAll(tables.map((table) => warehouse.version(table)));
  return Object.fromEntries(tables.map((table, n) => [fullName(table), versions[n] ?? null]));
}
