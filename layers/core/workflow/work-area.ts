import pMap from 'p-map';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import type { RunAddress } from '../records/run-record.ts';
import type { Stats } from '../records/stats.ts';
import type { Dataset, Table } from '../tables/table.ts';
import { Checkpoints, type ChunkList, type ChunkResults, type Earlier, workFolderOf } from './checkpoints.ts';

/** What a step may know of its run's folder: where files go, and the results of the steps before it. */
export class WorkArea {
  readonly folder: string;
  readonly #checkpoints: Checkpoints;

  constructor(store: ObjectStore, run: RunAddress) {
    this.folder = workFolderOf(run);
    this.#checkpoints = new Checkpoints(store, run);
  }

  /** Where this run stages rows of the given shape. */
  dataset({ name, columns }: Table): Dataset {
    return { name, columns, folder: `${this.folder}staged/${name}/` };
  }

  /** Where the warehouse exports rows of the given shape. */
  exportOf(table: Table, subfolder = table.name): Dataset {
    return { ...table, folder: `${this.folder}exports/${subfolder}/` };
  }

  /** Where a file is copied in chunks, if it cannot be read in place. */
  copiesOf(file: number | string): string {
    return `${this.folder}copies/${file}/`;
  }

  resultOf<Result>(step: Earlier<'once', Result>): Promise<Result> {
    return this.#checkpoints.resultOf(step);
  }

  statsOf(step: Earlier<'once' | 'split', unknown>): Promise<Stats> {
    return this.#checkpoints.of(step).then(({ stats }) => stats);
  }

  resultOfChunk<Result>(step: Earlier<'perChunk', Result>, index: number): Promise<Result> {
    return this.#checkpoints.resultOf(step, index);
  }

  /** For a step that has done one chunk of an earlier step again. */
  replaceResult<Result>(step: Earlier<'perChunk', Result>, index: number, result: Result): Promise<void> {
    return this.#checkpoints.replaceResult(step, index, result);
  }

  /** In the order of the chunks. */
  resultsOf<Result>(step: ChunkResults<Result>): Promise<Result[]> {
    return this.#eachChunk(step.chunks, (index) => this.resultOfChunk(step, index));
  }

  chunk<Chunk>(step: ChunkList<Chunk>, index: number): Promise<Chunk> {
    return this.#checkpoints.chunk(step, index);
  }

  chunksOf<Chunk>(step: ChunkList<Chunk>): Promise<Chunk[]> {
    return this.#eachChunk(step, (index) => this.chunk(step, index));
  }

  async countOfChunks(step: ChunkList<unknown>): Promise<number> {
    return (await this.#checkpoints.splitOf(step)).chunks;
  }

  async #eachChunk<T>(step: ChunkList<unknown>, load: (index: number) => Promise<T>): Promise<T[]> {
    return pMap(Array(await this.countOfChunks(step)).keys(), load, SMALL_OBJECTS);
  }
}

/** Removes all that is large from a run's folder. The checkpoints stay. */
export async function dropRows(store: ObjectStore, run: RunAddress): Promise<void> {
  for (const kind of ['staged', 'copies', 'exports']) await store.removeFolder(`${workFolderOf(run)}${kind}/`);
}
