import pMap from 'p-map';
import { blaming } from '../base/file-fault.ts';
import type { Table } from '../core/tables/table.ts';
import type { Run } from '../core/workflow/run.ts';
import { chunkKey, readChunkFile } from '../core/workflow/staged-files.ts';
import type { Engine } from '../duckdb/engine.ts';
import { readParquet, writeParquet } from '../duckdb/files.ts';
import type { Chunk } from '../intake/chunk.ts';
import { isValidJson } from '../intake/read/json-fields.ts';
import { transcribe } from '../intake/read/read-records.ts';
import { type Staging, stagedTable } from '../intake/steps/job-input.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import { checkDepth } from '../intake/text/json-records.ts';
import { type Inferred, inferShape, TooDeep } from '../spark-sql/json-schema/infer-shape.ts';
import { type Irregularities, jsonView, partitionText } from '../spark-sql/json-schema/json-view.ts';
import { repairedRecord } from '../spark-sql/json-schema/typed-json.ts';
import { prepareEngine, type View } from '../spark-sql/translate.ts';
import type { Field } from '../spark-sql/types.ts';
import { columns, join, type Sql, sql, unionAll, verbatim } from '../sql/index.ts';
import { partitionTexts } from './partitions.ts';

/* JSON records are staged as text, as their types are known only when every chunk has been seen. */

/** The records that had to be validated. */
const stagedRecords = stagedTable('records', columns({ json: 'text' }));

/** The chunks' transcripts, as they are, for the records that are `familiar` there. Only DuckDB reads them. */
const familiarRecords: Table = { name: 'familiar_records', columns: [] };

/** What a chunk's records have shown. */
export interface JsonFinding extends Inferred {
  familiar: number;
  /** See `Findings`. */
  firstKeys?: string[][];
}

/** The columns of the view that a query reads. */
export interface JsonSchema extends Irregularities {
  fields: Field[];
  /** The columns that folders stand for. */
  partitions: Field[];
}

const transcribeJson = (run: Run, chunk: Chunk) => transcribe(run, chunk, { kind: 'json' });

/** A transcript's records that are not familiar, each with its `json` or its `reject_reason`. */
async function checkedRecords({ engine }: Run, transcript: Sql): Promise<Sql> {
  await prepareEngine(engine);
  return sql`
    WITH checked AS (
      SELECT record_no, part_no, line_no,
        CASE WHEN ${isValidJson(sql`raw`)} THEN raw ELSE ${verbatim(repairedRecord('raw'))} END AS valid
      FROM (${transcript})
      WHERE raw IS NOT NULL
    )
    SELECT record_no, part_no, line_no,
      CASE WHEN valid IS NULL THEN 'Malformed JSON' WHEN NOT prefix(valid, '{') THEN 'Not a JSON object' END
        AS reject_reason,
      CASE WHEN prefix(valid, '{') THEN valid END AS json, 0 AS clues, '' AS remarks
    FROM checked`;
}

/** All of a chunk's records, in the form of `checkedRecords`. */
export async function allJsonRecords(run: Run, chunk: Chunk): Promise<Sql> {
  const { rows } = await transcribeJson(run, chunk);
  return sql`
    FROM (${await checkedRecords(run, rows)})
    UNION ALL BY NAME
    SELECT record_no, part_no, line_no, familiar AS json, 0 AS clues, '' AS remarks
    FROM (${rows})
    WHERE familiar IS NOT NULL`;
}

/** The shape of a chunk that is not staged as text. */
export async function lookAtJson(run: Run, chunk: Chunk): Promise<Inferred> {
  const path = run.scratch.file('parquet');
  const { rows } = await transcribeJson(run, chunk);
  await run.engine.run(writeParquet(await checkedRecords(run, rows), path));
  return shapeOfRecords(run, chunk, readParquet([path]));
}

export async function stageRecords(run: Run, chunk: Chunk): Promise<Staging> {
  const { path, rows, familiarRecords: familiar = 0, firstKeys } = await transcribeJson(run, chunk);
  return {
    into: stagedRecords,
    rows: await checkedRecords(run, rows),
    keptApart: familiar,
    counters: { blank: sql`contains(json, '""')` },
    located: sql`true`,
    async inspect(staged): Promise<JsonFinding> {
      const inferred = await shapeOfRecords(run, chunk, staged);
      if (familiar > 0) await run.files.moveIn(chunkKey(run.work.dataset(familiarRecords), chunk.index), path);
      return { ...inferred, familiar, firstKeys };
    },
  };
}

/** For DuckDB: a chunk's valid records, with `record_no`, `part_no` and `json`. */
export async function stagedJson(run: Run, chunk: Chunk): Promise<Sql> {
  const fileOf = (table: Table) => readChunkFile(run, run.work.dataset(table), chunk.index);
  const [staged] = await inputOf(run).staged<JsonFinding>([chunk]);
  const all = [sql`SELECT record_no, part_no, json FROM ${await fileOf(stagedRecords)}`];
  if (staged?.finding?.familiar)
    all.push(sql`SELECT record_no, part_no, familiar FROM ${await fileOf(familiarRecords)}`);
  return sql`(FROM (${unionAll(all)}) WHERE json IS NOT NULL)`;
}

/** The view `json`, with the valid records of some chunks. */
export async function viewOfRecords(run: Run, schema: JsonSchema, chunks: Chunk[]): Promise<View & { source: string }> {
  const { fields, partitions } = schema;
  const records = await pMap(chunks, async (chunk) => {
    const urls = sql`[${join(chunk.parts.map((part) => run.inputs.urlOf(part.file.id)))}][part_no + 1] AS file_url`;
    const list = [sql`record_no, json`, urls, ...partitionTexts(chunk, partitions)];
    return sql`SELECT ${join(list)} FROM ${await stagedJson(run, chunk)}`;
  });
  const nothing = [
    sql`0 AS record_no, CAST(NULL AS varchar) AS json, '' AS file_url`,
    ...partitions.map((_, n) => sql`NULL AS ${partitionText(n)}`),
  ];
  const rows = chunks.length > 0 ? unionAll(records) : sql`SELECT ${join(nothing)} WHERE false`;
  return { ...jsonView(rows, fields, partitions, schema), source: 'records' };
}

/** The shape of a chunk, from its `checkedRecords`. */
function shapeOfRecords({ engine }: Run, chunk: Chunk, records: Sql): Promise<Inferred> {
  const unfamiliar = sql`SELECT record_no, part_no, line_no, json FROM ${records} WHERE reject_reason IS NULL`;
  return inferShape(engine, unfamiliar).catch(async (error) => {
    if (error instanceof TooDeep) await blameTooDeep(engine, chunk, unfamiliar);
    throw error;
  });
}

/** The scan takes short lines without a look inside, so the record is looked for only now. */
function blameTooDeep(engine: Engine, { parts }: Chunk, records: Sql): Promise<void> {
  return engine.eachBatch(sql`FROM (${records}) ORDER BY record_no`, async (rows) => {
    for (const { part_no, line_no, json } of rows) {
      const file = parts[Number(part_no)]?.file;
      if (file) await blaming(file, async () => checkDepth(Buffer.from(`${json}`), Number(line_no)));
    }
  });
}
