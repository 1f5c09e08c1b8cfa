import type { Run } from '../../core/workflow/run.ts';
import { join, type Sql, sql } from '../../sql/sql.ts';
import { type Arrangement, arrangementOf, type Chunk } from '../chunk.ts';
import type { LineSource } from '../source.ts';
import { matches, using } from '../values/text.ts';
import { readRecords } from './read-records.ts';

/**
 * The chunk's records with their `cells`, in the order of the source's header and still in their quotes. In a file as
 * the source describes it, the wide field may come as several cells. In any other, a line that does not fit is a single
 * cell.
 */
export async function readLines(run: Run, chunk: Chunk, source: LineSource): Promise<Sql> {
  const arrangement = arrangementOf(chunk.parts[0]?.layout);
  const cells = arrangement ? rearranged(arrangement) : sql`string_split(raw, ${source.separator})`;
  return sql`SELECT *, ${cells} AS cells FROM (${await readRecords(run, chunk)})`;
}

function rearranged({ separator, fields, wide, positions }: Arrangement): Sql {
  const mark = `\\x${separator.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const kept = positions.toSorted((a, b) => a - b);
  const patterns = Array.from({ length: fields }, (_, field) => {
    const text = field === wide ? '.*' : ` *"(?:[^"]|"")*" *|[^"${mark}]*`;
    return kept.includes(field) ? `(${text})` : `(?:${text})`;
  });
  const line = `^${patterns.join(mark)}$`;
  const found = sql`regexp_extract(raw, ${line}, [${join(kept.map((field) => `f${field}`))}])`;
  const ordered = using(
    'found',
    found,
    (cells) => sql`[${join(positions.map((field) => sql`${cells}[${`f${field}`}]`))}]`,
  );
  return sql`CASE WHEN ${matches(sql`raw`, line)} THEN ${ordered} ELSE [raw] END`;
}
