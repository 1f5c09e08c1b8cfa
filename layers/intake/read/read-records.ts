import { crc32 } from 'node:zlib';
import { pMapIterable } from 'p-map';
import { InputError } from '../../base/errors.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readParquet } from '../../duckdb/files.ts';
import { type Sql, sql, unionAll } from '../../sql/sql.ts';
import type { Chunk, Part } from '../chunk.ts';
import { type Bytes, bytesOf } from '../text/bytes.ts';
import { asUtf8 } from '../text/encoding.ts';
import { JsonOutline } from '../text/json-outline.ts';
import { scanInSlices } from '../text/scan-in-slices.ts';
import { scannerFor } from '../text/scanner.ts';
import { NumberColumn, TextColumn } from '../transcript/columns.ts';
import { Transcript, type TranscriptColumn } from '../transcript/transcript.ts';

/** What it takes to read the text of a chunk. */
export interface ChunkAccess extends Pick<Run, 'inputs' | 'scratch'> {
  files: Pick<Run['files'], 'read'>;
}

/** Sets a row of a transcript's columns from the record between `start` and `end`. */
export type AddRecord = (row: number, start: number, end: number) => void;

/**
 * The chunk's records as they stand in their files: record_no, part_no, line_no and raw. Those not `wanted` may be left
 * out.
 */
export async function readRecords(run: Run, chunk: Chunk, wanted?: Set<number>): Promise<Sql> {
  if (chunk.parts[0]?.layout.format === 'parquet') {
    const rows = await readParquetParts(run, chunk);
    return sql`
      SELECT record_no, part_no, line_no, CAST(to_json(list_value(*COLUMNS('^field_'))) AS varchar) AS raw
      FROM (${rows})`;
  }
  const raw = new TextColumn('raw');
  return transcribe(run, chunk, [raw], (text) => (row, start, end) => raw.set(row, text, start, end), wanted);
}

/** The same for JSON, with `is_familiar`: see `JsonOutline`. */
export async function readJsonRecords(run: Run, chunk: Chunk): Promise<Sql> {
  const raw = new TextColumn('raw');
  const unfamiliar = new NumberColumn('unfamiliar', 'int');
  const outline = new JsonOutline();
  const rows = await transcribe(run, chunk, [raw, unfamiliar], (text) => (row, start, end) => {
    raw.set(row, text, start, end);
    if (!outline.isFamiliar(text.buffer, start, end)) unfamiliar.set(row, 1);
  });
  return sql`SELECT * EXCLUDE (unfamiliar), unfamiliar IS NULL AS is_familiar FROM (${rows})`;
}

export async function readParquetParts(run: Run, chunk: Chunk): Promise<Sql> {
  const parts = chunk.parts.map(async ({ at, firstRecord, firstLine }, n) => {
    if (!('copy' in at)) throw new TypeError('A Parquet part is always a copy.');
    const path = await run.files.localPath(at.copy);
    return sql`
      SELECT line_no + ${firstRecord - firstLine} AS record_no, ${n} AS part_no, *
      FROM ${readParquet([path])}`;
  });
  return unionAll(await Promise.all(parts));
}

/** Gives a query for the chunk's records, with the columns that `adderFor` fills. */
export async function transcribe(
  access: ChunkAccess,
  { parts }: Chunk,
  columns: TranscriptColumn[],
  adderFor: (text: Bytes, part: Part) => AddRecord,
  wanted?: Set<number>,
): Promise<Sql> {
  const transcript = new Transcript(access.scratch.file('parquet'), columns);
  let partNumber = 0;
  for await (const { part, text } of pMapIterable(parts, (part) => load(access, part), { concurrency: 16 })) {
    const add = adderFor(bytesOf(text), part);
    let next = part.firstRecord;
    await scanInSlices(scannerFor(part.layout), text, part.firstLine, (start, end, line) => {
      const record = next++;
      if (!wanted || wanted.has(record)) add(transcript.startRecord(record, partNumber, line, end - start), start, end);
    });
    partNumber++;
  }
  return transcript.finish();
}

async function load({ files, inputs }: ChunkAccess, part: Part): Promise<{ part: Part; text: Buffer }> {
  const { at, file } = part;
  if ('copy' in at) return { part, text: await asUtf8(await files.read(at.copy)) };
  const blocks: Buffer[] = [];
  for await (const block of inputs.read(file.id, at)) blocks.push(block);
  const bytes = blocks.length === 1 && blocks[0] ? blocks[0] : Buffer.concat(blocks);
  if (bytes.length !== part.bytes || crc32(bytes) !== at.crc) {
    throw new InputError(`${file.name} changed while it was being loaded. Load it again when it is complete.`, {
      fileId: file.id,
    });
  }
  return { part, text: await asUtf8(bytes) };
}
