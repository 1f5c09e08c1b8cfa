import pMap from 'p-map';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import {
  findRecord,
  listRuns,
  newestFirst,
  type RunAddress,
  type RunRecord,
} from '../../layers/core/records/run-record.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { showRun } from '../../layers/core/records/shown-run.ts';
import { Lineage } from '../../layers/core/rollback/lineage.ts';
import { ROLLBACK } from '../../layers/core/rollback/settings.ts';
import type { Backend } from '../backends/backend.ts';

/** Runs of different scopes may be recorded out of the order of their ids, so a listing goes back over this many. */
const OVERLAP = 50;
const MAX_CACHED = 500;

/** A backend's runs, kept in memory so that a page costs what is new and what is shown, not what is stored. */
export class RunIndex {
  readonly jobs: string[];
  readonly #backend: Backend;
  readonly #lists = new Map<string, { stamp?: string; runs: RunAddress[] }>();
  readonly #settled = new Map<string, RunRecord>();

  constructor(backend: Backend, jobs: string[]) {
    this.#backend = backend;
    this.jobs = jobs;
  }

  /** Newest first. */
  async runsOf(job: string): Promise<RunAddress[]> {
    const stamp = await this.#backend.stampOf?.(`runs/${job}/`);
    const known = this.#lists.get(job);
    if (stamp && stamp === known?.stamp) return known.runs;
    const older = known?.runs.slice(OVERLAP) ?? [];
    const recent = await listRuns(this.#backend.store, job, { since: older[0]?.runId });
    const runs = recent.concat(older.slice(1));
    this.#lists.set(job, { stamp, runs });
    return runs;
  }

  /** The newest of all jobs together. */
  static newest(lists: RunAddress[][], count: number): RunAddress[] {
    return lists
      .flatMap((runs) => runs.slice(0, count))
      .sort(newestFirst)
      .slice(0, count);
  }

  /** Those that exist. */
  async load(runs: RunAddress[]): Promise<ShownRun[]> {
    const lineage = new Lineage(await this.#records(await this.runsOf(ROLLBACK)));
    return pMap(await this.#records(runs), (record) => showRun(this.#backend, record, lineage), SMALL_OBJECTS);
  }

  async #records(runs: RunAddress[]): Promise<RunRecord[]> {
    if (this.#settled.size > MAX_CACHED) this.#settled.clear();
    const find = async (run: RunAddress) => {
      const key = `${run.job}/${run.runId}`;
      const record = this.#settled.get(key) ?? (await findRecord(this.#backend.store, run));
      // A run that has failed may yet be finished.
      if (record?.status === 'succeeded' || record?.status === 'skipped') this.#settled.set(key, record);
      return record ?? [];
    };
    return (await pMap(runs, find, SMALL_OBJECTS)).flat();
  }
}
