import pMap from 'p-map';
import { DamagedState, unlessDamaged } from '../ports/json-objects.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import type { RunAddress, RunRecord } from '../records/run-record.ts';
import { findRecord, listRuns, loadRecord, newestFirst } from '../records/run-record.ts';
import { ROLLBACK } from './settings.ts';

/**
 * Which runs stand, going by the rollbacks that have succeeded. A rollback of a rollback of a load is still about that
 * load: each run of such a chain puts the load in or takes it out again. Run ids sort by time, and the runs of a scope
 * share a lease, so that is also the order of their commits.
 */
export class Lineage {
  /** From each rollback to the run that it took back. */
  readonly #undoes = new Map<string, string>();
  /** From each load to the rollbacks that are about it, oldest first. */
  readonly #chains = new Map<string, string[]>();

  /** `runs` must include all rollbacks that are of interest. */
  constructor(runs: (RunAddress & { status: string; undoes?: string })[]) {
    for (const { runId, status, undoes } of runs.toSorted(newestFirst).reverse()) {
      if (!undoes || status !== 'succeeded') continue;
      this.#undoes.set(runId, undoes);
      const load = this.loadOf(runId);
      this.#chains.set(load, [...(this.#chains.get(load) ?? []), runId]);
    }
  }

  /** A damaged record of a rollback may be skipped only by a reader that changes nothing. */
  static async read(store: ObjectStore, ifDamaged: 'skip' | 'throw' = 'throw'): Promise<Lineage> {
    const found = await pMap(
      await listRuns(store, ROLLBACK),
      (run) => unlessDamaged(loadRecord(store, run)),
      SMALL_OBJECTS,
    );
    const damage = found.find((record) => record instanceof DamagedState);
    if (damage && ifDamaged === 'throw') throw damage;
    return new Lineage(found.flatMap((record) => (record instanceof DamagedState ? [] : record)));
  }

  /** The load that a run is about: itself, unless it is a rollback. */
  loadOf(runId: string): string {
    const undone = this.#undoes.get(runId);
    return undone ? this.loadOf(undone) : runId;
  }

  /** The rollback by which a run stands reversed, if it does. */
  rolledBackBy(runId: string): string | undefined {
    const later = this.#chains.get(this.loadOf(runId))?.filter((rollback) => rollback > runId) ?? [];
    return later.length % 2 === 1 ? later.at(-1) : undefined;
  }

  /** The loads that a rollback has been about since the given run. */
  loadsTouchedSince(runId: string): string[] {
    return [...this.#chains].flatMap(([load, chain]) => (chain.some((rollback) => rollback > runId) ? load : []));
  }

  /** If a load has come or gone since the given run, the run that last made it so. */
  changeOf(load: string, sinceRunId: string): string | undefined {
    const changes = [load, ...(this.#chains.get(load) ?? [])].filter((runId) => runId > sinceRunId);
    return changes.length % 2 === 1 ? changes.at(-1) : undefined;
  }
}

/**
 * The later runs that must be rolled back before this one, newest first. A run can be taken back only while its tables
 * hold the same loads as they did right after it. A load that left a table as it was counts too: it may have left out
 * records because they were there.
 */
export async function runsBuiltOn(
  store: ObjectStore,
  lineage: Lineage,
  runId: string,
  load: RunRecord,
): Promise<string[]> {
  const later = await listRuns(store, load.job, { since: runId });
  const others = new Set([...later.map((run) => run.runId), ...lineage.loadsTouchedSince(runId)]);
  const tables = new Set(load.tables.map(({ table }) => table));

  async function obstacleFrom(other: string) {
    const change = lineage.changeOf(other, runId);
    const record = change ? await findRecord(store, { job: load.job, runId: other }) : undefined;
    const sharesTables = record?.status === 'succeeded' && record.tables.some(({ table }) => tables.has(table));
    return change && sharesTables ? { change, toUndo: other > runId ? other : change } : [];
  }
  const obstacles = (await pMap(others, obstacleFrom, SMALL_OBJECTS)).flat();
  return obstacles.sort((a, b) => (a.change < b.change ? 1 : -1)).map(({ toUndo }) => toUndo);
}
