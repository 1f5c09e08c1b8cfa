import { isDeepStrictEqual } from 'node:util';
import type { Failure } from '../../base/errors.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { sql } from '../../sql/index.ts';
import { firstOf } from '../../sql/sql.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { noteErased, noteOutOfReach } from '../records/receipt.ts';
import { rejectsOf } from '../records/rejects.ts';
import { type RunAddress, type RunRecord, recordKey } from '../records/run-record.ts';
import { fullName } from '../tables/table.ts';
import type { ChunkStep } from '../workflow/step.ts';
import { split } from '../workflow/step.ts';
import { type ErasureRun, START } from './erasing.ts';
import { holdsIdInSql, readRunIds } from './run-ids.ts';
import type { ErasureSettings } from './settings.ts';
import { holdsId, type IdSet, maskIds } from './words.ts';

const RUNS_PER_CHUNK = 500;

export const listRunsToBlank = split('list-runs', async ({ work }: ErasureRun) => {
  const runIds = (await work.resultOf(START)).loads.map(({ runId }) => runId);
  const chunks = Math.ceil(runIds.length / RUNS_PER_CHUNK);
  return Array.from({ length: chunks }, (_, n) => runIds.slice(n * RUNS_PER_CHUNK, (n + 1) * RUNS_PER_CHUNK));
});

/** Takes the ids out of the rejects and the records of the scope's runs. */
export const blankRuns: ChunkStep<ErasureSettings, string[], void> = {
  kind: 'perChunk',
  name: 'blank-runs',
  chunks: listRunsToBlank,
  async execute(run, runIds, { store }) {
    const { copy } = await run.work.resultOf(START);
    const sets = await readRunIds(run, [copy]);
    for (const runId of runIds) {
      const address = { job: run.settings.job, runId };
      for (const key of await store.list(rejectsOf(address).folder)) await blankRejects(run, store, key, copy, sets);
      await blankRecord(run, store, address, sets);
    }
  },
};

async function blankRejects(run: ErasureRun, store: ObjectStore, key: string, copy: string, sets: IdSet[]) {
  const { engine, scratch } = run;
  const rejects = readParquet([await store.localPath(key, scratch.file('parquet'))]);
  const holds = await holdsIdInSql(run, [copy], sql`raw`);
  const files = await engine.rows(sql`
    SELECT file, count_if(${holds}) AS blanked FROM ${rejects} GROUP BY file ORDER BY file`);
  const renamed = files.flatMap(({ file }) => {
    const masked = maskIds(file ?? '', sets);
    return file && masked !== file ? { when: sql`file = ${file}`, value: masked } : [];
  });
  const hit = files.filter(({ blanked }) => Number(blanked) > 0);
  for (const { file, blanked } of hit) {
    noteErased(run, 'rejects', run.settings.scope, Number(blanked));
    // A row that a pipeline has dropped has its table in place of a file.
    if (!run.tables.some((table) => fullName(table) === file)) noteOutOfReach(run, 'input', maskIds(`${file}`, sets));
  }
  if (run.request.dryRun || hit.length + renamed.length === 0) return;

  const path = scratch.file('parquet');
  const blanked = sql`
    SELECT * REPLACE (CASE WHEN ${holds} THEN '' ELSE raw END AS raw, coalesce(${firstOf(renamed)}, file) AS file)
    FROM ${rejects}`;
  await engine.run(writeParquet(blanked, path));
  await run.confirmLease();
  await store.moveIn(key, path);
}

/** It is changed as it is stored, so a record of an earlier format stays one. */
async function blankRecord(run: ErasureRun, store: ObjectStore, address: RunAddress, sets: IdSet[]): Promise<void> {
  const stored = await getJson<RunRecord>(store, recordKey(address));
  if (!stored) return;
  const mask = (text: string) => maskIds(text, sets);
  const { request, inputs, warnings, failure } = stored;
  const blanked: RunRecord = {
    ...stored,
    request: { ...request, paths: request.paths.map(mask) },
    inputs: inputs.map((input) => ({ ...input, file: mask(input.file) })),
    warnings: warnings.map((warning) => (holdsId(warning, sets) ? BLANKED_WARNING : warning)),
    ...(failure && { failure: blankFailure(failure, sets) }),
  };
  if (isDeepStrictEqual(JSON.parse(JSON.stringify(blanked)), stored)) return;
  noteErased(run, 'run records', run.settings.scope, 1);
  if (run.request.dryRun) return;
  await run.confirmLease();
  await putJson(store, recordKey(address), blanked);
}

const BLANKED_WARNING = 'This warning held an erased id, and has been blanked.';

/** Only its detail can quote a record. The rest may name a file. */
function blankFailure({ message, detail, fileId, ...rest }: Failure, sets: IdSet[]): Failure {
  return {
    ...rest,
    message: maskIds(message, sets),
    detail: detail && holdsId(detail, sets) ? undefined : detail,
    fileId: fileId && maskIds(fileId, sets),
  };
}
