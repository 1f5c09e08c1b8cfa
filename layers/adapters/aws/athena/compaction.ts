import { isDeepStrictEqual } from 'node:util';
import { asStored } from '../../../core/tables/exact-timestamps.ts';
import { type Column, join, name, type Sql, sql } from '../../../sql/index.ts';
import type { Metadata } from './iceberg-metadata.ts';

/*
 * OPTIMIZE is documented to keep only the milliseconds of a timestamp, while INSERT keeps the microseconds. So a table
 * that has any is compacted by writing it anew.
 */

const MIN_FILES = 100;
const ROWS_PER_FILE = 100_000;

/** Holds for a row that OPTIMIZE might change. Undefined if no column has a timestamp. */
export function hasMicroseconds(columns: Column[]): Sql | undefined {
  const stored = asStored(columns);
  const tests = columns
    .filter((column, n) => !isDeepStrictEqual(column, stored[n]))
    .map(({ name: column, type }) =>
      type === 'timestamp'
        ? sql`date_trunc('millisecond', ${name(column)}) <> ${name(column)}`
        : sql`${name(column)} IS NOT NULL`,
    );
  return tests.length > 0 ? join(tests, sql` OR `) : undefined;
}

/** The former generation is kept for restores, so a table is written anew only once it has many small files. */
export const isWorthRewriting = ({ files, totals }: Metadata) =>
  files > MIN_FILES + (totals?.records ?? 0) / ROWS_PER_FILE;
