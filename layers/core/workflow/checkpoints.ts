import pMap from 'p-map';
import { putJson, requireJson } from '../ports/json-objects.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import type { RunAddress } from '../records/run-record.ts';
import type { Stats } from '../records/stats.ts';
import type { Usage } from '../records/usage.ts';
import type { Load } from '../state/load.ts';

/** How a step steers the rest of its run. */
export interface Control {
  /** Set by a step that has found work besides new input, so that the run is not skipped. */
  hasWork?: boolean;
  /** Why the run must not commit. It still runs up to the commit, so that its rejects are kept. */
  blockers: string[];
}

/** Proof that a step, or one chunk of it, is done. A step that has its checkpoint is not run again. */
export interface Checkpoint<Result = unknown> {
  result: Result;
  stats: Stats;
  control: Control;
  loads: Load[];
  /** The keys of the files that it staged. */
  staged: string[];
  startedAt: number;
  endedAt: number;
  usage: Usage;
}

/** The result of a `split` step. */
export interface Split {
  chunks: number;
  nothingNew: boolean;
}

interface Named {
  name: string;
}

/** A run's folder in the object store. It lasts until the run is cleaned up. */
export const workFolderOf = ({ job, runId }: RunAddress) => `work/${job}/${runId}/`;

/** Padded, so that files sort in the order of their chunks. */
export const chunkName = (index: number) => String(index).padStart(6, '0');

/** How far a run has come: the checkpoints of its steps, and the chunks that they have listed. */
export class Checkpoints {
  readonly #store: ObjectStore;
  readonly #folder: string;

  constructor(store: ObjectStore, run: RunAddress) {
    this.#store = store;
    this.#folder = workFolderOf(run);
  }

  async has(step: Named, index?: number): Promise<boolean> {
    return (await this.#store.get(this.#keyOf(step, index))) !== undefined;
  }

  save(step: Named, index: number | undefined, checkpoint: Checkpoint): Promise<void> {
    return putJson(this.#store, this.#keyOf(step, index), checkpoint);
  }

  async replaceResult(step: Named, index: number, result: unknown): Promise<void> {
    await this.save(step, index, { ...(await this.of(step, index)), result });
  }

  /** The checkpoints that the step has so far. */
  async allOf(step: Named): Promise<Checkpoint[]> {
    const keys = await this.#store.list(this.#folderOf(step));
    return pMap(keys, (key) => requireJson<Checkpoint>(this.#store, key), SMALL_OBJECTS);
  }

  /** How many the step has so far, and that of its last chunk among them. */
  async latestOf(step: Named): Promise<{ count: number; last?: Checkpoint }> {
    const keys = await this.#store.list(this.#folderOf(step));
    const lastKey = keys.at(-1);
    return { count: keys.length, last: lastKey ? await requireJson<Checkpoint>(this.#store, lastKey) : undefined };
  }

  /** Makes the step run again. */
  forget(step: Named): Promise<void> {
    return this.#store.removeFolder(this.#folderOf(step));
  }

  of<Result>(step: Named, index?: number): Promise<Checkpoint<Result>> {
    return requireJson(this.#store, this.#keyOf(step, index));
  }

  async resultOf<Result>(step: Named, index?: number): Promise<Result> {
    return (await this.of<Result>(step, index)).result;
  }

  splitOf(step: Named): Promise<Split> {
    return this.resultOf(step);
  }

  chunk<Chunk>(step: Named, index: number): Promise<Chunk> {
    return requireJson(this.#store, this.#chunkKey(step, index));
  }

  async saveChunks(step: Named, chunks: unknown[]): Promise<void> {
    await pMap(chunks, (chunk, index) => putJson(this.#store, this.#chunkKey(step, index), chunk), SMALL_OBJECTS);
    const manifest = chunks.map((_, index) => ({ index }));
    await putJson(this.#store, this.manifestKey(step), manifest);
  }

  /** A JSON array of the chunks' numbers, for Distributed Map to read. */
  manifestKey(step: Named): string {
    return `${this.#folder}chunks/${step.name}.json`;
  }

  #folderOf(step: Named): string {
    return `${this.#folder}receipts/${step.name}/`;
  }

  #keyOf(step: Named, index = 0): string {
    return `${this.#folderOf(step)}${chunkName(index)}.json`;
  }

  #chunkKey(step: Named, index: number): string {
    return `${this.#folder}chunks/${step.name}/${chunkName(index)}.json`;
  }
}

/** Names an earlier step, with the type of its result, so that later steps can read that result. */
export interface Earlier<Kind, Result> {
  kind: Kind;
  name: string;
  execute?(...args: never[]): Promise<Result>;
}

export type ChunkList<Chunk> = Earlier<'split', Chunk[] | string>;

export type ChunkResults<Result> = Earlier<'perChunk', Result> & { chunks: ChunkList<unknown> };
