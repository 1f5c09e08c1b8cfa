import type { ScalarType } from '../../sql/columns.ts';
import { cast, join, type Sql, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import { needsText, quickValueOf, textOf } from '../transcript/field-column.ts';
import type { Conventions } from '../values/convert.ts';
import type { ChunkAccess } from './read-records.ts';
import { transcribe } from './read-records.ts';

/** A chunk's values as text, and what the quick readers have made of them. */
export interface Texts {
  /** record_no, part_no, line_no, `textOf` each column, and `row_fault`. */
  rows: Sql;
  /** The columns of which a quick reader has read all. Such a column has `quickValueOf`, and may lack its texts. */
  arePlain: boolean[];
}

/** A chunk of delimited files, with so many columns, all as text. */
export async function readFields(access: ChunkAccess, chunk: Chunk, count: number): Promise<Sql> {
  return (await transcribe(access, chunk, { kind: 'fields', types: Array(count).fill(undefined) })).rows;
}

/** The same, with a quick reader for each column that has a type. */
export async function readTypedFields(
  access: ChunkAccess,
  chunk: Chunk,
  types: (ScalarType | undefined)[],
  conventions?: Conventions,
): Promise<Texts> {
  const { rows, arePlain } = await transcribe(access, chunk, { kind: 'fields', types, conventions });
  // The values that were read before one that is not plain are spelt out again, for the converter to read with it.
  const texts = types.flatMap((type, n) =>
    type && !arePlain[n] && !needsText(type)
      ? sql`coalesce(${textOf(n)}, ${cast(quickValueOf(n), 'text')}) AS ${textOf(n)}`
      : [],
  );
  return { rows: texts.length > 0 ? sql`SELECT * REPLACE (${join(texts)}) FROM (${rows})` : rows, arePlain };
}
