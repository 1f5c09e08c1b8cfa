import pMap from 'p-map';
import { sumOf } from '../../base/groups.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import { rejectsOf } from '../../core/records/rejects.ts';
import type { Table } from '../../core/tables/table.ts';
import type { ChunkList, ChunkResults, Earlier } from '../../core/workflow/checkpoints.ts';
import type { Run, StagingRun } from '../../core/workflow/run.ts';
import { chunkKey, readFiles } from '../../core/workflow/staged-files.ts';
import { FEW_CHUNKS } from '../../core/workflow/step.ts';
import { aliased, conformed, noRows, type Sql, sql } from '../../sql/index.ts';
import type { RowFile } from '../chunk.ts';
import { bytesIn, type Chunk, type Layout } from '../chunk.ts';
import type { Evidence } from '../conventions/clues.ts';
import { readRecords } from '../read/read-records.ts';
import type { Contents } from '../scan/scan-file.ts';
import type { Remark } from '../values/remarks.ts';
import { type Counters, sumOfCounters } from './counters.ts';
import type { StagedTable } from './job-input.ts';
import type { ListedFile } from './list-files.ts';
import { outcomes, type ValidationResult } from './outcomes.ts';

/** What staging one chunk has counted and found. */
export interface StagedChunk<Finding = unknown> {
  source: string;
  /** The name of the table that it was staged in. */
  table: string;
  records: number;
  /** Its rows that have a `reject_reason`. */
  rejected: number;
  counters: Counters;
  finding?: Finding;
  evidence: Evidence[];
  remarks: Remark[];
}

/** A file or a Delta table that a run reads. */
export interface ReadFile extends Pick<ListedFile, 'id' | 'name' | 'source' | 'loaded' | 'looseFiles'> {
  sha256: string;
  layout: Layout;
}

/** `contents` is missing if the file is unchanged. */
export type ScannedFile = ListedFile & { sha256: string; contents?: Contents };

/* Every job reads its input by the same steps. */
export const FILES: ChunkList<ListedFile[]> = { kind: 'split', name: 'list-files' };
export const SCANS: ChunkResults<ScannedFile[]> = { kind: 'perChunk', name: 'scan-files', chunks: FILES };
export const CHUNKS: ChunkList<Chunk> = { kind: 'split', name: 'plan-chunks' };
export const STAGING = { kind: 'perChunk', name: 'stage-records', chunks: CHUNKS } as const;
export const VALIDATION: Earlier<'once', ValidationResult> = { kind: 'once', name: 'validate-records' };
export const REJECTS: ChunkResults<string | undefined> = {
  kind: 'perChunk',
  name: 'keep-rejects',
  chunks: { kind: 'split', name: 'find-rejects' },
};

/** What a function of any size can stage, download again and join. */
const SMALL_BYTES = 64 * 2 ** 20;

export const inputOf = (run: StagingRun) => new RunInput(run);

/** What a step can ask about its run's input, once the steps that read it are done. */
class RunInput {
  readonly #run: StagingRun;

  constructor(run: StagingRun) {
    this.#run = run;
  }

  /** The files and Delta tables that the run reads. */
  async files(): Promise<ReadFile[]> {
    return (await this.#run.work.resultsOf(SCANS))
      .flat()
      .flatMap(({ id, name, source, loaded, looseFiles, sha256, contents, part }) =>
        contents && !part ? { id, name, source, loaded, looseFiles, sha256, layout: contents.layout } : [],
      );
  }

  chunks(): Promise<Chunk[]> {
    return this.#run.work.chunksOf(CHUNKS);
  }

  /** In the order of the chunks, or of those given. `Finding` is what the job's `inspect` returns. */
  staged<Finding>(chunks?: Chunk[]): Promise<StagedChunk<Finding>[]> {
    const { work } = this.#run;
    return chunks
      ? pMap(chunks, ({ index }) => work.resultOfChunk<StagedChunk<Finding>>(STAGING, index), SMALL_OBJECTS)
      : work.resultsOf(STAGING);
  }

  async counters(): Promise<Counters> {
    return sumOfCounters(await this.staged());
  }

  /** How many records the chunks have, and how many of those staging has not rejected. */
  async count(chunks?: Chunk[]): Promise<{ read: number; valid: number }> {
    const staged = await this.staged(chunks);
    const read = sumOf(staged, ({ records }) => records);
    return { read, valid: read - sumOf(staged, ({ records, rejected }) => Math.min(records, rejected)) };
  }

  validation(): Promise<ValidationResult> {
    return this.#run.work.resultOf(VALIDATION);
  }

  /** A sentence that says where the first reject is. It is empty if there is none. */
  async firstReject(): Promise<string> {
    return ((await this.validation()).rejected > 0 && (await this.#run.work.resultOfChunk(REJECTS, 0))) || '';
  }

  /** Where a record starts, as `line 7 of a.csv`. It reads a part of the file again, so it is for messages. */
  async locate(record: number): Promise<{ place: string; fileId: string }> {
    for (const chunk of await this.chunks()) {
      const part = chunk.parts.find(
        ({ firstRecord, records }) => record >= firstRecord && record < firstRecord + records,
      );
      if (!part) continue;
      const records = await readRecords(this.#run, { ...chunk, parts: [part] }, new Set([record]));
      const [found] = await this.#run.engine.rows(sql`SELECT line_no FROM (${records}) WHERE record_no = ${record}`);
      return { place: `line ${found?.line_no} of ${part.file.name}`, fileId: part.file.id };
    }
    throw new RangeError(`The run has no record ${record}.`);
  }

  /** For the warehouse: all rows of a staged table. */
  async all(table: StagedTable): Promise<Sql> {
    const { computed = [], columns } = table;
    if (computed.length === 0 || !this.#run.warehouse.capabilities.runsDuckdbSql)
      return this.#run.staged({
        name: table.name,
        columns: [...columns, ...computed.map(({ name, type }) => ({ name, type }))],
      });
    const values = aliased(computed.map(({ name, value }) => [name, value]));
    return sql`(SELECT *, ${values} FROM ${await this.#run.staged(table)})`;
  }

  /** For the warehouse: the rows of the accepted records. */
  async accepted(table: StagedTable): Promise<Sql> {
    return without(await this.all(table), await this.#run.staged(outcomes));
  }

  /** For the warehouse: the rows of the rejected records, with their final `reason`, `file` and `line`. */
  async rejected(table: StagedTable): Promise<Sql> {
    const { warehouse, job, id } = this.#run;
    return sql`(
      SELECT staged.*, rejects.reason, "file", "line"
      FROM ${await this.all(table)} AS staged
      JOIN ${await warehouse.staged(rejectsOf({ job, runId: id }))} AS rejects ON rejects.record_no = staged.record_no
    )`;
  }

  /** For DuckDB: the rows of some chunks, which must have been staged in this table. */
  async ofChunks(table: Table, chunks: Chunk[]): Promise<Sql> {
    if (chunks.length === 0) return noRows(table.columns);
    const dataset = this.#run.work.dataset(table);
    const files = await readFiles(
      this.#run,
      chunks.map(({ index }) => chunkKey(dataset, index)),
    );
    return sql`(${conformed(sql`FROM ${files}`, table.columns)})`;
  }

  /** For DuckDB: one chunk's accepted rows. */
  async acceptedOfChunk(table: Table, chunk: Chunk): Promise<Sql> {
    const rows = await this.ofChunks(table, [chunk]);
    const hasOutcomes = (await this.validation()).chunksWithOutcomes.includes(chunk.index);
    return hasOutcomes ? without(rows, await this.ofChunks(outcomes, [chunk])) : rows;
  }
}

const without = (rows: Sql, unwanted: Sql) => sql`(
  SELECT * FROM ${rows} AS staged
  WHERE NOT EXISTS (SELECT 1 FROM ${unwanted} AS outcomes WHERE outcomes.record_no = staged.record_no))`;

/**
 * For queries that read only the run's staged rows. DuckDB answers those of a small run in this process, sooner than
 * Athena would start on them.  Every step that asks about the same chunks gets the same engine.
 */
export async function onOwnRows<Settings>(
  run: Run<Settings>,
  chunks: ChunkList<Chunk | RowFile> = CHUNKS,
): Promise<StagingRun<Settings>> {
  if (run.warehouse.capabilities.startsAtOnce || (await run.work.countOfChunks(chunks)) > FEW_CHUNKS) return run;
  return bytesIn(await run.work.chunksOf(chunks)) <= SMALL_BYTES ? run.embedded() : run;
}
