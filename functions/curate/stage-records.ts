import type { Table } from '../../layers/core/tables/table.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { Engine } from '../../layers/duckdb/engine.ts';
import type { Chunk } from '../../layers/intake/chunk.ts';
import { blaming } from '../../layers/intake/file-fault.ts';
import { isValidJson } from '../../layers/intake/read/json-fields.ts';
import { readJsonRecords } from '../../layers/intake/read/read-records.ts';
import { planChunks } from '../../layers/intake/steps/plan-chunks.ts';
import { stageChunks } from '../../layers/intake/steps/stage-chunks.ts';
import { checkDepth } from '../../layers/intake/text/json-records.ts';
import { type Inferred, inferShape, TooDeep } from '../../layers/spark-sql/json-schema/infer-shape.ts';
import { repairedRecord } from '../../layers/spark-sql/json-schema/typed-json.ts';
import { prepareEngine } from '../../layers/spark-sql/translate.ts';
import { columns } from '../../layers/sql/columns.ts';
import type { Sql } from '../../layers/sql/sql.ts';
import { sql, verbatim } from '../../layers/sql/sql.ts';
import type { CurateSettings } from './settings.ts';

export const plan = planChunks<CurateSettings>({
  load: ({ upsert }) => (upsert ? 'new files' : 'snapshot'),
  fingerprint: ({ schema, instructions, casts, upsert }) => [schema, instructions, casts, upsert],
  sources: () => [{ kind: 'json', name: 'records' }],
});

/** Still JSON, as their types are known only when every chunk has been seen. */
export const stagedRecords: Table = {
  name: 'records',
  columns: columns({ record_no: 'bigint', reject_reason: 'text', json: 'text' }),
};

/** A chunk's records, each with its `json` or its `reject_reason`. */
export async function checkedRecords(run: Run, chunk: Chunk): Promise<Sql> {
  await prepareEngine(run.engine);
  return sql`
    WITH checked AS (
      SELECT *,
        CASE WHEN is_familiar THEN raw
          WHEN ${isValidJson(sql`raw`)} THEN raw
          ELSE ${verbatim(repairedRecord('raw'))}
        END AS valid
      FROM (${await readJsonRecords(run, chunk)})
    )
    SELECT *,
      CASE WHEN valid IS NULL THEN 'Malformed JSON' WHEN NOT prefix(valid, '{') THEN 'Not a JSON object' END
        AS reject_reason,
      CASE WHEN prefix(valid, '{') THEN valid END AS json, 0 AS spellings, '' AS remarks
    FROM checked`;
}

export const stageRecords = stageChunks('stage-records', plan, async (run, chunk) => ({
  into: { ...stagedRecords, columns: [...stagedRecords.columns, ...columns({ is_familiar: 'boolean' })] },
  rows: await checkedRecords(run, chunk),
  counters: { valid: sql`reject_reason IS NULL` },
  inspect: (staged) => shapeOfRecords(run, chunk, staged),
}));

export function shapeOfRecords({ engine }: Run, chunk: Chunk, records: Sql): Promise<Inferred> {
  const unfamiliar = sql`
    SELECT record_no, part_no, line_no, json
    FROM ${records}
    WHERE NOT is_familiar AND reject_reason IS NULL`;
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
