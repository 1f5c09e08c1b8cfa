import { awaitAll } from '../../base/concurrency.ts';
import { type Failure, failureOf, PermanentError } from '../../base/errors.ts';
import { isFaultOfTheStatement, isOutOfMemory } from '../../duckdb/failures.ts';
import type { TableSize, WarehouseAdmin } from '../ports/warehouse.ts';
import { wasWritten } from '../records/stats.ts';
import { isUnfinished, type RunState, stateOf } from '../state/run-state.ts';
import { recordTableVersions, versionsOf } from '../state/table-versions.ts';
import { fullName, type Table, type Versions } from '../tables/table.ts';
import { describeWrite, type Tally } from '../tables/tally.ts';
import type { Platform } from '../workflow/platform.ts';
import type { Run } from '../workflow/run.ts';

/** A commit that kills its process, or fails in a way that we do not know, is not tried more often than this. */
const MAX_ATTEMPTS = 3;

interface Writes {
  /** Comes before the tables' versions are noted, and is not repeated once they have been. */
  prepare(): Promise<void>;
  write(): Promise<Tally | undefined>;
}

/**
 * Writes a run's tables so that in the end all of them change or none does. If it dies, it is run again, by the next
 * run if need be. If it can never succeed, every table goes back to what it was.
 */
export async function allOrNothing(step: string, run: Run, platform: Platform, writes: Writes): Promise<void> {
  const { store, warehouse, open } = platform;
  const state = await stateOf(store, open, 'running');
  if (state.phase === 'undone') throw undone(state.failure ?? { message: 'The run was rolled back.', permanent: true });
  if (state.phase === 'undoing') return undo(run, platform, state);

  const since = isUnfinished(state) ? state.since : step;
  const earlier = state.phase === 'committing' ? state.intent : undefined;
  const attempts = [...new Set([...(earlier?.attempts ?? []), open.owner])];
  let intent = earlier;
  let tally: Tally | undefined;
  let sizesBefore: (TableSize | undefined)[] = [];
  try {
    if (attempts.length > MAX_ATTEMPTS)
      throw new PermanentError(`The commit was begun ${MAX_ATTEMPTS} times and never ended, so it was given up.`);
    if (!earlier) await writes.prepare();
    intent = { step, attempts, versionsBefore: earlier?.versionsBefore ?? (await versionsOf(warehouse, run.tables)) };
    await platform.enter({ phase: 'committing', since, intent });
    // What an earlier attempt has written would be counted as there before.
    if (!earlier) sizesBefore = await awaitAll(run.tables.map((table) => warehouse.size(table)));
    tally = await warehouse.batch(() => writes.write());
  } catch (error) {
    const failure = lastingFailure(error, since !== step);
    if (!failure) throw error;
    if (intent) return undo(run, platform, { phase: 'undoing', since, intent, failure });
    if (since !== step) await keepDeliveredOfRun(run, platform);
    await platform.enter({ phase: 'undone', failure });
    throw undone(failure);
  }

  const after = await recordTableVersions(platform, run.tables);
  for (const table of run.tables.map(fullName))
    run.stats.tables.push({ table, before: intent.versionsBefore[table] ?? null, after: after[table] ?? null });
  const written = run.stats.tables.filter(wasWritten).map(({ table }) => table);
  run.stats.writes = await awaitAll(
    run.tables.flatMap((table, n) =>
      written.includes(fullName(table)) ? describeWrite(warehouse, table, sizesBefore[n], tally) : [],
    ),
  );
}

/** The failure, if trying again would only repeat it. */
function lastingFailure(error: unknown, hasDelivered: boolean): Failure | undefined {
  const failure = failureOf(error);
  if (isOutOfMemory(error)) failure.message = 'The commit ran out of memory. Load fewer or smaller files at a time.';
  else if (isFaultOfTheStatement(error)) failure.message = 'A statement of the commit cannot be run.';
  else if (!failure.permanent) return undefined;
  const stays = hasDelivered ? ' What the run had published stays, and the next load corrects its consumers.' : '';
  return { ...failure, message: failure.message + stays, permanent: true };
}

async function undo(run: Run, platform: Platform, state: Extract<RunState, { phase: 'undoing' }>): Promise<never> {
  const { intent, failure } = state;
  await platform.enter(state);
  const hasDelivered = state.since !== intent.step;
  const restored = run.tables.filter(({ outlastsRollback }) => !(hasDelivered && outlastsRollback));
  await restoreVersions(platform.warehouse, restored, intent.versionsBefore);
  await (hasDelivered ? keepDeliveredOfRun(run, platform) : recordTableVersions(platform, run.tables));
  await platform.enter({ phase: 'undone', failure });
  throw undone(failure);
}

const undone = (failure: Failure) =>
  new PermanentError(`${failure.message} The tables are as they were before the run.`, failure);

/** A table that `versions` does not name is left alone. */
export async function restoreVersions(warehouse: WarehouseAdmin, tables: Table[], versions: Versions): Promise<void> {
  const named = tables.filter((table) => Object.hasOwn(versions, fullName(table)));
  await awaitAll(named.map((table) => warehouse.restore(table, versions[fullName(table)] ?? null)));
}

/** What the run has published stays with its consumers, so the next load must know of it. */
async function keepDeliveredOfRun(run: Run, platform: Platform): Promise<void> {
  await platform.keepDelivered?.(run, platform, { ...platform.open, isUnfinished: true });
  await recordTableVersions(platform, run.tables);
}
