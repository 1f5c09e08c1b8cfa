import { setImmediate as pause } from 'node:timers/promises';
import pMap from 'p-map';
import { DamagedState, unlessDamaged } from '../../layers/core/ports/json-objects.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { findRecord, listRuns, newestFirst, type RunAddress } from '../../layers/core/records/run-record.ts';
import { type ShownRun, showRun } from '../../layers/core/records/shown-run.ts';
import { Lineage } from '../../layers/core/rollback/lineage.ts';
import { ROLLBACK } from '../../layers/core/rollback/settings.ts';
import type { Backend } from '../backends/backend.ts';
import { type KnownWorkflow, type Summary, summaryOf, withPlatformTargets } from './run-summary.ts';

/** Runs of different scopes may be recorded out of the order of their ids, so a listing goes back over this many. */
const OVERLAP = 50;
/** So many of each job's newest runs are read before the first page is shown. */
const NEWEST_FIRST = 100;
const BATCH = 8;

/** The runs that have been read, newest first. The object stays the same for as long as they do. */
export interface Runs {
  summaries: Summary[];
  /** How many older ones are still being read. */
  unread: number;
}

/** A backend's runs, kept in memory so that a page costs what is new and what is shown, not what is stored. */
export class RunIndex {
  readonly jobs: KnownWorkflow[];
  readonly store: Backend['store'];
  /** What is wrong with each record that could not be read. */
  readonly damaged = new Set<string>();
  readonly #backend: Backend;
  readonly #lists = new Map<string, { stamp?: string; runs: RunAddress[] }>();
  readonly #summaries = new Map<string, Summary>();
  /** For each scope, its newest run. Only that one can still be finished after it has failed. */
  readonly #newestOfScope = new Map<string, Summary>();
  readonly #running = new Map<string, RunAddress>();
  #unread: RunAddress[] = [];
  #readingOlder?: Promise<void>;
  #lineage = new Lineage([]);
  #rollbacks: ShownRun[] = [];
  #runs?: Runs;
  #lastUpdate: Promise<unknown> = Promise.resolve();

  constructor(backend: Backend, jobs: KnownWorkflow[]) {
    this.store = backend.store;
    this.#backend = backend;
    this.jobs = jobs;
  }

  /** At least each job's newest runs. The others are read meanwhile, for later pages. */
  async recent(): Promise<Runs> {
    const update = this.#lastUpdate.then(() => this.#update());
    this.#lastUpdate = update.catch(() => undefined);
    await update;
    // A failure is met again by the next page that needs all runs.
    if (this.#unread.length > 0) this.#readOlder().catch(() => undefined);
    this.#runs ??= {
      summaries: withPlatformTargets(
        Array.from(this.#summaries.values(), (summary) => this.#withLineage(summary)).sort(newestFirst),
      ),
      unread: this.#unread.length,
    };
    return this.#runs;
  }

  async all(): Promise<Summary[]> {
    while ((await this.recent()).unread > 0) await this.#readOlder();
    return (await this.recent()).summaries;
  }

  workflowOf({ job }: RunAddress): KnownWorkflow | undefined {
    return this.jobs.find(({ name }) => name === job);
  }

  /** A run's whole record, as it is now. */
  async load(address: RunAddress): Promise<ShownRun | undefined> {
    const record = await findRecord(this.store, address);
    return record && showRun(this.#backend, record, this.#lineage);
  }

  async #update(): Promise<void> {
    const added = await Promise.all(this.jobs.map(({ name }) => this.#newRunsOf(name)));
    // Every rollback bears on the status of another run.
    const urgent = added.map((runs) => (runs[0]?.job === ROLLBACK ? runs.length : NEWEST_FIRST));
    const failed = [...this.#newestOfScope.values()].filter(({ status }) => status === 'failed');
    const newest = added.flatMap((runs, n) => runs.slice(0, urgent[n]));
    this.#unread = this.#unread.concat(...added.map((runs, n) => runs.slice(urgent[n])));
    const read = await this.#read([...this.#running.values(), ...failed, ...newest]).catch((error) => {
      // So that they count as new again.
      this.#lists.clear();
      throw error;
    });
    if (read.some((hasChanged) => hasChanged)) this.#runs = undefined;
  }

  /** Newest first. */
  async #newRunsOf(job: string): Promise<RunAddress[]> {
    const stamp = await this.#backend.stampOf?.(`runs/${job}/`);
    const known = this.#lists.get(job);
    if (stamp && stamp === known?.stamp) return [];
    const since = known?.runs[OVERLAP]?.runId;
    const listed = await listRuns(this.store, job, { since });
    this.#lists.set(job, { stamp, runs: listed });
    const seen = new Set(known?.runs.map(({ runId }) => runId));
    return listed.filter(({ runId }) => !seen.has(runId));
  }

  #readOlder(): Promise<void> {
    const readAll = async () => {
      while (this.#unread.length > 0) {
        await pause();
        const batch = this.#unread.slice(0, BATCH * SMALL_OBJECTS.concurrency);
        await this.#read(batch, this.#backend.stampOf ? BATCH : SMALL_OBJECTS.concurrency);
        this.#unread = this.#unread.slice(batch.length);
      }
      this.#runs = undefined;
    };
    this.#readingOlder ??= readAll().finally(() => {
      this.#readingOlder = undefined;
    });
    return this.#readingOlder;
  }

  /** Says of each whether it is new, or has another status than before. */
  #read(runs: RunAddress[], concurrency = SMALL_OBJECTS.concurrency): Promise<boolean[]> {
    const readOne = async (address: RunAddress) => {
      const run = await unlessDamaged(this.load(address));
      if (run instanceof DamagedState) this.damaged.add(run.message);
      return run !== undefined && !(run instanceof DamagedState) && this.#note(run);
    };
    return pMap(runs, readOne, { concurrency });
  }

  #note(run: ShownRun): boolean {
    const { job, runId, status, scope } = run;
    const summary = summaryOf(run, this.workflowOf(run));
    const earlier = this.#summaries.get(runId);
    this.#summaries.set(runId, summary);
    if (status === 'running' || status === 'stopped') this.#running.set(runId, { job, runId });
    else this.#running.delete(runId);
    const place = `${job} ${scope}`;
    if (runId >= (this.#newestOfScope.get(place)?.runId ?? '')) this.#newestOfScope.set(place, summary);

    const hasChanged = earlier?.status !== status || earlier.endedAt !== summary.endedAt;
    if (hasChanged && job === ROLLBACK && status === 'succeeded') {
      this.#rollbacks.push(run);
      this.#lineage = new Lineage(this.#rollbacks);
    }
    return hasChanged;
  }

  #withLineage(summary: Summary): Summary {
    const rolledBackBy = this.#lineage.rolledBackBy(summary.runId);
    return rolledBackBy ? { ...summary, rolledBackBy } : summary;
  }
}
