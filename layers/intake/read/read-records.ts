import { crc32 } from 'node:zlib';
import pMap from 'p-map';
import { InputError } from '../../base/errors.ts';
import type { StagingRun } from '../../core/workflow/run.ts';
import { readParquet } from '../../duckdb/files.ts';
import { type Sql, sql, unionAll } from '../../sql/index.ts';
import type { Chunk, Part } from '../chunk.ts';
import type { Findings, Form } from '../transcript/form.ts';
import { writeOnAnyThread } from '../transcript/threads.ts';

/**
 * The chunk's records as they stand in their files: record_no, part_no, line_no and raw. Those not `wanted` may be left
 * out.
 */
export async function readRecords(run: StagingRun, chunk: Chunk, wanted?: Set<number>): Promise<Sql> {
  if (chunk.parts[0]?.layout.format === 'parquet') {
    const rows = await readParquetParts(run, chunk);
    return sql`
      SELECT record_no, part_no, line_no, CAST(json_array(*COLUMNS('^field_')) AS varchar) AS raw
      FROM (${rows})`;
  }
  return (await transcribe(run, chunk, { kind: 'raw', wanted })).rows;
}

export async function readParquetParts(run: StagingRun, chunk: Chunk): Promise<Sql> {
  const parts = chunk.parts.map(async ({ at, firstRecord, firstLine }, n) => {
    if (!('copy' in at)) throw new TypeError('A Parquet part is always a copy.');
    const path = await run.files.localPath(at.copy);
    return sql`
      SELECT line_no + ${firstRecord - firstLine} AS record_no, ${n} AS part_no, *
      FROM ${readParquet([path])}`;
  });
  return unionAll(await Promise.all(parts));
}

/** A chunk's transcript, in a temporary file. */
export interface Transcribed extends Findings {
  path: string;
  /** record_no, part_no, line_no and the columns of the form. */
  rows: Sql;
}

export async function transcribe(run: StagingRun, { parts }: Chunk, form: Form): Promise<Transcribed> {
  const path = run.scratch.file('parquet');
  const texts = await pMap(parts, async (part) => ({ ...part, text: await load(run, part) }), { concurrency: 16 });
  const findings = await writeOnAnyThread({ path, form, parts: texts });
  return { ...findings, path, rows: sql`SELECT * FROM ${readParquet([path])}` };
}

async function load({ files, inputs }: StagingRun, part: Part): Promise<Buffer> {
  const { at, file } = part;
  if ('copy' in at) return files.read(at.copy);
  const blocks: Buffer[] = [];
  for await (const block of inputs.read(file.id, at)) blocks.push(block);
  const bytes = blocks.length === 1 && blocks[0] ? blocks[0] : Buffer.concat(blocks);
  if (bytes.length !== part.bytes || crc32(bytes) !== at.crc) {
    throw new InputError(`${file.name} changed while it was being loaded. Load it again when it is complete.`, {
      fileId: file.id,
    });
  }
  return bytes;
}
