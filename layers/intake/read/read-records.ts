import { writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { pMapIterable } from 'p-map';
import { InputError } from '../../base/errors.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readParquet } from '../../duckdb/files.ts';
import { type Sql, sql, unionAll } from '../../sql/sql.ts';
import type { Chunk, Part } from '../chunk.ts';
import { asUtf8 } from '../text/encoding.ts';
import { skeletonOf } from '../text/json-skeleton.ts';
import { scanInSlices } from '../text/scan-in-slices.ts';
import { scannerFor } from '../text/scanner.ts';
import { Transcript } from './transcript.ts';

/** What it takes to read the text of a chunk. */
export interface ChunkAccess extends Pick<Run, 'inputs' | 'scratch'> {
  files: Pick<Run['files'], 'read'>;
}

/** Adds the texts of the record between `start` and `end` to the transcript. */
export type AddRecord = (start: number, end: number, spansLines: boolean) => void;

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
  return transcribe(run, chunk, ['raw'], rawAdder, wanted);
}

/** The same for JSON, with each record's `skeleton`. */
export function readJsonRecords(run: Run, chunk: Chunk): Promise<Sql> {
  return transcribe(run, chunk, ['raw', 'skeleton'], (transcript, text) => {
    const addRaw = rawAdder(transcript, text);
    return (start, end, spansLines) => {
      addRaw(start, end, spansLines);
      transcript.addNumber(skeletonOf(text, start, end));
    };
  });
}

function rawAdder(transcript: Transcript, text: Buffer): AddRecord {
  const isPlain = Transcript.isPlain(text);
  return (start, end, spansLines) =>
    isPlain && !spansLines ? transcript.addPlain(text, start, end) : transcript.add(text, start, end, false);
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

/** Gives a query for the chunk's records, with the named text columns that `adderFor` fills. */
export async function transcribe(
  access: ChunkAccess,
  { parts }: Chunk,
  texts: string[],
  adderFor: (transcript: Transcript, text: Buffer, part: Part) => AddRecord,
  wanted?: Set<number>,
): Promise<Sql> {
  const transcript = new Transcript(parts.reduce((sum, part) => sum + part.bytes + part.records * 40, 0));
  let partNumber = 0;
  for await (const { part, text } of pMapIterable(parts, (part) => load(access, part), { concurrency: 16 })) {
    const add = adderFor(transcript, text, part);
    let next = part.firstRecord;
    await scanInSlices(scannerFor(part.layout), text, part.firstLine, (start, end, line, spansLines) => {
      const record = next++;
      if (wanted && !wanted.has(record)) return;
      transcript.startRecord(record, partNumber, line);
      add(start, end, spansLines);
      transcript.endRecord();
    });
    partNumber++;
  }
  const path = access.scratch.file('txt');
  // In one go: between the pieces of an asynchronous write, the next chunk would be scanned.
  writeFileSync(path, transcript.bytes);
  return transcript.query(path, texts);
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
