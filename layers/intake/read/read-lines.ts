import type { Run } from '../../core/workflow/run.ts';
import { join, type Sql, sql } from '../../sql/sql.ts';
import { type Arrangement, arrangementOf, type Chunk } from '../chunk.ts';
import type { IntakeSettings, LineSource } from '../source.ts';
import { matches, using } from '../values/text.ts';
import { readRecords } from './read-records.ts';

/**
 * The chunk's records with their `cells`, in the order of the source's header and still in their quotes. In a file as
 * the source describes it, the wide field may come as several cells. In any other, a line that does not fit is a single
 * cell.
 */
export async function readLines(run: Run, chunk: Chunk, source: LineSource): Promise<Sql> {
  const layout = chunk.parts[0]?.layout;
  const arrangement = arrangementOf(layout);
  const records = await readRecords(run, chunk);
  const line = layout?.format === 'lines' && layout.escape === 'copy' ? withoutEscapes(sql`raw`) : sql`raw`;
  const cells = arrangement
    ? using('line', line, (text) => rearranged(text, arrangement))
    : sql`string_split(${line}, ${source.separator})`;
  return sql`SELECT *, ${cells} AS cells FROM (${records})`;
}

/** Whether a cell without padding stands for null, as a field of a table would. */
export function isNullCell(cell: Sql, { null: mark }: IntakeSettings): Sql {
  const marks = mark === '' ? [] : ['\\N', ...(mark ? [mark] : [])];
  return sql`${cell} IN (${join([sql`chr(0)`, ...marks])})`;
}

/** Undoes COPY's escapes, but for its `\N`. */
function withoutEscapes(line: Sql): Sql {
  const undone = Object.entries({ t: '\t', n: '\n', r: '\r', b: '\b', f: '\f', v: '\v' }).reduce(
    (text, [letter, character]) => sql`replace(${text}, ${`\\${letter}`}, ${character})`,
    sql`regexp_replace(piece, ${String.raw`\\([|,;])`}, '\\1', 'g')`,
  );
  return sql`array_to_string(list_transform(string_split(${line}, ${'\\\\'}), lambda piece: ${undone}), ${'\\'})`;
}

function rearranged(text: Sql, { separator, fields, wide, positions }: Arrangement): Sql {
  const mark = `\\x${separator.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const kept = positions.toSorted((a, b) => a - b);
  const patterns = Array.from({ length: fields }, (_, field) => {
    const cell = field === wide ? '.*' : ` *"(?:[^"]|"")*" *|[^"${mark}]*`;
    return kept.includes(field) ? `(${cell})` : `(?:${cell})`;
  });
  const line = `(?s)^${patterns.join(mark)}$`;
  const found = sql`regexp_extract(${text}, ${line}, [${join(kept.map((field) => `f${field}`))}])`;
  const ordered = using(
    'found',
    found,
    (cells) => sql`[${join(positions.map((field) => sql`${cells}[${`f${field}`}]`))}]`,
  );
  return sql`CASE WHEN ${matches(text, line)} THEN ${ordered} ELSE [${text}] END`;
}
