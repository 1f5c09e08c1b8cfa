import { open } from 'node:fs/promises';
import { isDiskFull, MillraceError, messageOf } from '../../base/errors.ts';
import { FileFault } from '../../base/file-fault.ts';
import type { Engine } from '../../duckdb/engine.ts';
import { isOutOfMemory } from '../../duckdb/failures.ts';
import { exactPath } from '../../duckdb/files.ts';
import { cast, firstOf, name, type Sql, sql } from '../../sql/index.ts';

/** DuckDB reads these, by the names that it gives them. */
const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD', 'BROTLI', 'LZ4', 'LZ4_RAW'];

/** DuckDB reads this encoding only for floats and doubles. */
const SPLIT = 'BYTE_STREAM_SPLIT';

/** Tells a sound file that DuckDB cannot read from a damaged one. */
export async function explainParquetError(engine: Engine, path: string, error: unknown): Promise<never> {
  const detail = messageOf(error);
  if (error instanceof MillraceError || isDiskFull(error) || isOutOfMemory(error)) throw error;
  const sound = (what: string) =>
    new FileFault(
      `is a Parquet file with ${what}, which cannot be read here. ` +
        'Write it again with snappy or zstd, the default encodings and no encryption.',
      { detail },
    );

  if (/encrypt/i.test(detail) || (await lastBytesOf(path)) === 'PARE') throw sound('encryption');
  const columns = await engine
    .rows(sql`SELECT DISTINCT compression, encodings, type FROM parquet_metadata(${exactPath(path)})`)
    .catch(() => []);
  const codec = columns.map(({ compression }) => `${compression}`).find((name) => !CODECS.includes(name));
  if (codec) throw sound(`the codec ${codec}`);
  const split = columns.find(
    ({ encodings, type }) => `${encodings}`.includes(SPLIT) && !/FLOAT|DOUBLE/.test(`${type}`),
  );
  if (split) throw sound(`the encoding ${SPLIT} for values of the type ${split.type}`);
  if (/unsupported|not supported|not implemented/i.test(detail)) throw sound('an encoding or a type');
  if (/^IO Error/.test(detail) && !/parquet|magic|footer/i.test(detail.replaceAll(path, ''))) throw error;
  throw new FileFault('is a truncated or damaged Parquet file. Copy it again.', { detail });
}

async function lastBytesOf(path: string): Promise<string> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    return String((await file.read(Buffer.alloc(4), 0, 4, Math.max(size - 4, 0))).buffer);
  } finally {
    await file.close();
  }
}

/**
 * Spark 2, and Spark 3 in its LEGACY mode, count days in the Julian calendar before 1582, and times by other zone rules
 * before 1900. Such values would be read days or minutes off, so they are refused, as Spark 3 refuses them by default.
 */
export async function refuseOldCalendar(
  engine: Engine,
  path: string,
  rows: Sql,
  columns: { name: string; type: string }[],
): Promise<void> {
  const times = columns.filter(({ type }) => /^(DATE|TIMESTAMP)[^[]*$/.test(type));
  if (times.length === 0) return;
  const [legacy] = await engine.rows(sql`
    SELECT 1 AS found
    FROM parquet_kv_metadata(${exactPath(path)})
    WHERE (key = 'org.apache.spark.version'::blob AND value < '3'::blob)
      OR key IN ('org.apache.spark.legacyDateTime'::blob, 'org.apache.spark.legacyINT96'::blob)
    UNION ALL
    SELECT 1
    FROM parquet_kv_metadata(${exactPath(path)})
    HAVING bool_or(key = 'org.apache.spark.sql.parquet.row.metadata'::blob)
      AND NOT bool_or(key = 'org.apache.spark.version'::blob)`);
  if (!legacy) return;

  const tooEarly = times.map((column) => ({
    when: sql`${name(column.name)} < ${cast(column.type === 'DATE' ? '1582-10-15' : '1900-01-01', 'date')}`,
    value: column.name,
  }));
  const [early] = await engine.rows(sql`SELECT min(${firstOf(tooEarly)}) AS name FROM ${rows}`);
  if (!early?.name) return;
  throw new FileFault(
    `was written in Spark 2's calendar, in which the early dates of ${early.name} are Julian and ` +
      'would be read days off. Have Spark 3 write it again, with datetimeRebaseModeInWrite and ' +
      'int96RebaseModeInWrite set to CORRECTED.',
  );
}
