import { awaitAll } from '../base/concurrency.ts';
import { InputError, messageOf } from '../base/errors.ts';
import { fullName } from '../core/tables/table.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';
import type { Chunk, Part } from '../intake/chunk.ts';
import { readRecords } from '../intake/read/read-records.ts';
import { RECORD_COLUMN } from '../spark-sql/translate.ts';
import { name, type Sql, sql } from '../sql/index.ts';
import type { Slice } from './query.ts';
import { isChunk, titleOfQuery } from './query.ts';
import type { RunQueries } from './run-queries.ts';

/** In DuckDB's words. Outside ANSI mode Spark gives null for such a sum. */
export const SUM_OVERFLOW = /Overflow in (HUGEINT addition|SUM of DECIMAL)/;

/** Names the user's query if DuckDB has failed on it. `chunks` are those that it ran on, if it ran on only some. */
export const blamingQuery =
  (queries: RunQueries, number: number, chunks?: Slice[]) =>
  async (cause: unknown): Promise<never> => {
    if (!isFaultOfTheStatement(cause)) throw cause;
    const query = await queries.translate(number);
    const dataset = fullName(query.table);
    const failed = `${titleOfQuery(query, dataset)} failed.`;
    const failure = query.failureIn(messageOf(cause));
    if (SUM_OVERFLOW.test(messageOf(cause)))
      throw new InputError(`${failed} A sum of decimals needs over 38 digits, which is not supported.`, {
        dataset,
        cause,
      });
    if (!failure) throw new InputError(failed, { detail: messageOf(cause).split('\n')[0], dataset, cause });

    const { message, isOfRecord } = failure;
    const read =
      chunks ?? (await queries.slices()).filter(({ source }) => query.views.some((view) => view.source === source));
    const records = isOfRecord ? await findRecords(queries, number, read, message) : [];
    const places = (await awaitAll(records.map((record) => placeOf(queries, read.filter(isChunk), record)))).flat();
    const lines = places.map(({ file, line }) => `line ${line} of ${file.name}`).join(' and ');
    const where = lines && (places.length > 1 ? ` The joined records are at ${lines}.` : ` The record is at ${lines}.`);
    throw new InputError(`${failed} ${message}${where}`, {
      fileId: places.length === 1 ? places[0]?.file.id : undefined,
      dataset,
      cause,
    });
  };

/**
 * DuckDB does not say for which row it failed. So the query is run on halves of each source in turn, until one record
 * of it is left.
 */
async function findRecords(queries: RunQueries, number: number, slices: Slice[], message: string): Promise<number[]> {
  const chunks = slices.filter(isChunk);
  const found = new Map<string, [from: number, to: number]>();
  async function failsFor(source: string, from: number, to: number): Promise<boolean> {
    const ranges = new Map(found).set(source, [from, to]);
    function only(rows: Sql, of: string): Sql {
      const range = ranges.get(of);
      return range ? sql`FROM (${rows}) WHERE ${name(RECORD_COLUMN)} BETWEEN ${range[0]} AND ${range[1] - 1}` : rows;
    }
    const { rows } = await queries.translate(number, slices, false, only);
    return queries.run.engine.rows(sql`SELECT max(hash(result)) FROM (${rows}) AS result`).then(
      () => false,
      (error) => messageOf(error).includes(message),
    );
  }

  for (const source of new Set(chunks.map((chunk) => chunk.source))) {
    const parts = chunks.flatMap((chunk) => (chunk.source === source ? chunk.parts : []));
    let from = parts.reduce((first, part) => Math.min(first, part.firstRecord), Number.MAX_SAFE_INTEGER);
    let to = parts.reduce((end, part) => Math.max(end, part.firstRecord + part.records), 0);
    // If it fails without any of this source's records, the cause is in another.
    if (await failsFor(source, from, from)) continue;
    while (to - from > 1) {
      const middle = Math.floor((from + to) / 2);
      if (await failsFor(source, from, middle)) to = middle;
      else from = middle;
    }
    if (await failsFor(source, from, to)) found.set(source, [from, to]);
  }
  return Array.from(found.values(), ([record]) => record);
}

async function placeOf({ run }: RunQueries, chunks: Chunk[], record: number) {
  const holds = ({ firstRecord, records }: Part) => firstRecord <= record && record < firstRecord + records;
  const chunk = chunks.find(({ parts }) => parts.some(holds));
  const file = chunk?.parts.find(holds)?.file;
  if (!chunk || !file) return [];
  const records = await readRecords(run, chunk, new Set([record]));
  const [found] = await run.engine.rows(sql`SELECT line_no FROM (${records}) WHERE record_no = ${record}`);
  return [{ file, line: found?.line_no }];
}
