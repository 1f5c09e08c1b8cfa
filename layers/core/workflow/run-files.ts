import type { Scratch } from '../../duckdb/scratch.ts';
import { type ObjectStore, requireObject } from '../ports/object-store.ts';
import { rejectsOf } from '../records/rejects.ts';
import type { RunAddress } from '../records/run-record.ts';
import { workFolderOf } from './checkpoints.ts';

/** The only objects that a step can reach: those of its run's work area, and its run's rejects. */
export class RunFiles {
  /** The keys of the staged files that this step has written. A commit checks that all are still there. */
  readonly staged: string[] = [];
  readonly #store: ObjectStore;
  readonly #run: RunAddress;
  readonly #scratch: Scratch;

  constructor(store: ObjectStore, run: RunAddress, scratch: Scratch) {
    this.#store = store;
    this.#run = run;
    this.#scratch = scratch;
  }

  /** Throws if there is no such object. */
  read(key: string): Promise<Buffer> {
    return requireObject(this.#store, this.#own(key));
  }

  /** A path at which DuckDB can read a Parquet file, until the step ends. */
  localPath(key: string): Promise<string> {
    return this.#store.localPath(this.#own(key), this.#scratch.file('parquet'));
  }

  sizeOf(key: string): Promise<number> {
    return this.#store.sizeOf(this.#own(key));
  }

  put(key: string, body: Buffer | string): Promise<void> {
    return this.#store.put(this.#own(key), body);
  }

  /** Stores a local file, which is gone afterwards. */
  async moveIn(key: string, path: string): Promise<void> {
    await this.#store.moveIn(this.#own(key), path);
    if (key.startsWith(stagedFolderOf(this.#run))) this.staged.push(key);
  }

  #own(key: string): string {
    if (key.startsWith(workFolderOf(this.#run)) || key.startsWith(rejectsOf(this.#run).folder)) return key;
    throw new RangeError(`${key} is not a file of run ${this.#run.runId}.`);
  }
}

export const stagedFolderOf = (run: RunAddress) => `${workFolderOf(run)}staged/`;
