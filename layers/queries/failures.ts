import { InputError, messageOf } from '../base/errors.ts';
import { fullName } from '../core/tables/table.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';
import type { Chunk, Part } from '../intake/chunk.ts';
import { readRecords } from '../intake/read/read-records.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import { RECORD_COLUMN } from '../spark-sql/translate.ts';
import { name, type Sql, sql } from '../sql/index.ts';
import type { RunQueries } from './translate.ts';

/** Names the user's query if DuckDB has failed on it. `chunks` are those that it ran on, if it ran on only some. */
export const blamingQuery =
  (queries: RunQueries, number: number, chunks?: Chunk[]) =>
  async (cause: unknown): Promise<never> => {
    if (!isFaultOfTheStatement(cause)) throw cause;
    const { table, failureIn } = await queries.translate(number);
    const failed = `The query for ${fullName(table)} failed.`;
    const failure = failureIn(messageOf(cause));
    if (!failure) throw new InputError(failed, { detail: messageOf(cause).split('\n')[0], cause });

    const { message, isOfRecord } = failure;
    const read = chunks ?? (await inputOf(queries.run).chunks());
    const record = isOfRecord ? await findRecord(queries, number, read, message) : undefined;
    const place = record === undefined ? undefined : await placeOf(queries, read, record);
    const where = place ? ` The record is at line ${place.line} of ${place.file.name}.` : '';
    throw new InputError(`${failed} ${message}${where}`, { fileId: place?.file.id, cause });
  };

/** DuckDB does not say for which row it failed. So the query is run on halves of a source, until one record is left. */
async function findRecord(queries: RunQueries, number: number, chunks: Chunk[], message: string) {
  for (const source of new Set(chunks.map((chunk) => chunk.source))) {
    const parts = chunks.flatMap((chunk) => (chunk.source === source ? chunk.parts : []));
    async function failsFor(from: number, to: number): Promise<boolean> {
      const isWithin = sql`${name(RECORD_COLUMN)} >= ${from} AND ${name(RECORD_COLUMN)} < ${to}`;
      const only = (rows: Sql, of: string) => (of === source ? sql`FROM (${rows}) WHERE ${isWithin}` : rows);
      const { rows } = await queries.translate(number, chunks, false, only);
      return queries.run.engine.rows(sql`SELECT max(hash(result)) FROM (${rows}) AS result`).then(
        () => false,
        (error) => messageOf(error).includes(message),
      );
    }
    let from = parts.reduce((first, part) => Math.min(first, part.firstRecord), Number.MAX_SAFE_INTEGER);
    let to = parts.reduce((end, part) => Math.max(end, part.firstRecord + part.records), 0);
    // If it fails without any of this source's records, the cause is in another.
    if (await failsFor(from, from)) continue;
    while (to - from > 1) {
      const middle = Math.floor((from + to) / 2);
      if (await failsFor(from, middle)) to = middle;
      else from = middle;
    }
    if (await failsFor(from, to)) return from;
  }
  return undefined;
}

async function placeOf({ run }: RunQueries, chunks: Chunk[], record: number) {
  const holds = ({ firstRecord, records }: Part) => firstRecord <= record && record < firstRecord + records;
  const chunk = chunks.find(({ parts }) => parts.some(holds));
  const file = chunk?.parts.find(holds)?.file;
  if (!chunk || !file) return undefined;
  const records = await readRecords(run, chunk, new Set([record]));
  const [found] = await run.engine.rows(sql`SELECT line_no FROM (${records}) WHERE record_no = ${record}`);
  return { file, line: found?.line_no };
}
