import pMap from 'p-map';
import { getJson, putJson, requireJson } from '../ports/json-objects.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import type { Dataset, Table } from '../ports/warehouse.ts';
import type { RunAddress } from '../records/run-record.ts';
import type { Stats } from '../records/stats.ts';
import type { Usage } from '../records/usage.ts';
import type { ChunkStep, OnceStep, SplitStep, Step } from './step.ts';

/** Proof that a step, or one chunk of it, is done. A step that has its checkpoint is not run again. */
export interface Checkpoint<Result = unknown> {
  result: Result;
  /** The step's stats. */
  notes: Stats;
  startedAt: number;
  endedAt: number;
  usage?: Usage;
}

/** The result of a `split` step. */
export interface Split {
  chunks: number;
  nothingNew: boolean;
}

/** A run's folder in the object store. It lasts until the run has finished or been given up. */
export class WorkArea {
  readonly folder: string;
  readonly #store: ObjectStore;

  constructor(store: ObjectStore, { job, runId }: RunAddress) {
    this.folder = `work/${job}/${runId}/`;
    this.#store = store;
  }

  /** Where this run stages rows of the given shape. */
  dataset({ name, columns }: Table): Dataset {
    return { name, columns, folder: `${this.folder}staged/${name}/` };
  }

  /** Where a file is copied in chunks, if it cannot be read in runtime. */
  copiesOf(file: number | string): string {
    return `${this.folder}copies/${file}/`;
  }

  /** Removes all that is large. The checkpoints stay. */
  async dropRows(): Promise<void> {
    for (const kind of ['staged', 'copies', 'exports']) await this.#store.removeFolder(`${this.folder}${kind}/`);
  }

  async resultOf<Settings, Result>(step: OnceStep<Settings, Result>): Promise<Result> {
    return (await requireJson<Checkpoint<Result>>(this.#store, this.#checkpointKey(step))).result;
  }

  /** In the order of the chunks. */
  async resultsOf<Settings, Chunk, Result>(step: ChunkStep<Settings, Chunk, Result>): Promise<Result[]> {
    return this.#eachChunk(step.chunks, async (index) => {
      return (await requireJson<Checkpoint<Result>>(this.#store, this.#checkpointKey(step, index))).result;
    });
  }

  async splitOf(step: SplitStep<unknown>): Promise<Split> {
    return (await requireJson<Checkpoint<Split>>(this.#store, this.#checkpointKey(step))).result;
  }

  chunk<Settings, Chunk>(step: SplitStep<Settings, Chunk>, index: number): Promise<Chunk> {
    return requireJson(this.#store, this.#chunkKey(step, index));
  }

  chunksOf<Settings, Chunk>(step: SplitStep<Settings, Chunk>): Promise<Chunk[]> {
    return this.#eachChunk(step, (index) => this.chunk(step, index));
  }

  /** A JSON array of the chunks' numbers, for Distributed Map to read. */
  manifestKey(step: Step): string {
    return `${this.folder}chunks/${step.name}.json`;
  }

  async saveChunks(step: Step, chunks: unknown[]): Promise<void> {
    await pMap(chunks, (chunk, index) => putJson(this.#store, this.#chunkKey(step, index), chunk), SMALL_OBJECTS);
    const manifest = chunks.map((_, index) => ({ index }));
    await putJson(this.#store, this.manifestKey(step), manifest);
  }

  async isDone(step: Step, index?: number): Promise<boolean> {
    return (await this.#store.get(this.#checkpointKey(step, index))) !== undefined;
  }

  saveCheckpoint(step: Step, index: number | undefined, checkpoint: Checkpoint): Promise<void> {
    return putJson(this.#store, this.#checkpointKey(step, index), checkpoint);
  }

  /** Those that exist so far. */
  async checkpointsOf(step: Step): Promise<Checkpoint[]> {
    const keys = await this.#store.list(this.#checkpointFolder(step));
    return pMap(keys, (key) => requireJson<Checkpoint>(this.#store, key), SMALL_OBJECTS);
  }

  /** Makes the step run again. */
  forget(step: Step): Promise<void> {
    return this.#store.removeFolder(this.#checkpointFolder(step));
  }

  /** A fact that must outlast the step that learnt it, even if that step dies. */
  note(name: string, value: unknown): Promise<void> {
    return putJson(this.#store, `${this.folder}${name}.json`, value);
  }

  recall<T>(name: string): Promise<T | undefined> {
    return getJson(this.#store, `${this.folder}${name}.json`);
  }

  async #eachChunk<T>(step: SplitStep<unknown>, load: (index: number) => Promise<T>): Promise<T[]> {
    const { chunks } = await this.splitOf(step);
    return pMap(Array(chunks).keys(), load, SMALL_OBJECTS);
  }

  #checkpointFolder(step: Step): string {
    return `${this.folder}receipts/${step.name}/`;
  }

  #checkpointKey(step: Step, index = 0): string {
    return `${this.#checkpointFolder(step)}${chunkName(index)}.json`;
  }

  #chunkKey(step: Step, index: number): string {
    return `${this.folder}chunks/${step.name}/${chunkName(index)}.json`;
  }
}

/** Padded, so that files sort in the order of their chunks. */
export function chunkName(index: number): string {
  return String(index).padStart(6, '0');
}
