import type { StagingRun } from '../../core/workflow/run.ts';
import { cast, join, type Sql, sql } from '../../sql/index.ts';
import type { Chunk } from '../chunk.ts';
import { needsText, quickValueOf, textOf } from '../transcript/field-column.ts';
import type { FieldForm } from '../transcript/form.ts';
import { transcribe } from './read-records.ts';

/** A chunk's values as text, and what the quick readers have made of them. */
export interface Texts {
  /** record_no, part_no, line_no, `textOf` each column, `row_fault` and `row_clues`. */
  rows: Sql;
  /** The columns of which a quick reader has read all. Such a column has `quickValueOf`, and may lack its texts. */
  arePlain: boolean[];
}

/** A chunk of delimited files, with so many columns, all as text. */
export async function readFields(run: StagingRun, chunk: Chunk, count: number): Promise<Sql> {
  return (await transcribe(run, chunk, { kind: 'fields', fields: Array(count).fill({}) })).rows;
}

/** A chunk of delimited files, whose fields are read as their forms say. */
export async function readTypedFields(run: StagingRun, chunk: Chunk, fields: FieldForm[]): Promise<Texts> {
  const { rows, arePlain } = await transcribe(run, chunk, { kind: 'fields', fields });
  // The values that were read before one that is not plain are spelt out again, for the converter to read with it.
  const texts = fields.flatMap(({ quick }, n) =>
    quick && !arePlain[n] && !needsText(quick.type)
      ? sql`coalesce(${textOf(n)}, ${cast(quickValueOf(n), 'text')}) AS ${textOf(n)}`
      : [],
  );
  return { rows: texts.length > 0 ? sql`SELECT * REPLACE (${join(texts)}) FROM (${rows})` : rows, arePlain };
}
