import type { Run } from '../../core/workflow/run.ts';
import { join, type Sql, sql } from '../../sql/index.ts';
import { type Arrangement, arrangementOf, type Chunk, recordsIn } from '../chunk.ts';
import type { IntakeSettings, LineSource } from '../source.ts';
import type { LinesForm } from '../transcript/form.ts';
import { joinedTexts, matches, using } from '../values/text.ts';
import { readRecords, transcribe } from './read-records.ts';

/** A chunk's lines, in two groups. One that would be empty is missing. */
export interface Lines {
  /**
   * Those that are taken apart already: see `linesFiller`. They have `header_no`, `wide_cell`, and for the nth field
   * `textOf(n)`. If `arePlain[n]`, a field that is not text has its value in `quickValueOf(n)`.
   */
  plain?: { rows: Sql; arePlain: boolean[] };
  /**
   * The others, with `raw` and their `cells`, in the order of the source's header and still in their quotes. In a file
   * as the source describes it, the wide field may come as several cells. In any other, a line that does not fit is a
   * single cell.
   */
  others?: Sql;
}

/** A field is a cell of that name if the line's header has one, and else a member of the wide field's JSON. */
export async function readLines(
  run: Run<IntakeSettings>,
  chunk: Chunk,
  source: LineSource,
  fields: LinesForm['fields'],
): Promise<Lines> {
  const layout = chunk.parts[0]?.layout;
  const arrangement = arrangementOf(layout);
  const hasEscapes = layout?.format === 'lines' && layout.escape === 'copy';
  const line = hasEscapes ? withoutEscapes(sql`raw`) : sql`raw`;
  const cells = arrangement
    ? using('line', line, (text) => rearranged(text, arrangement))
    : sql`string_split(${line}, ${source.separator})`;
  const withCells = (records: Sql) => sql`
    SELECT record_no, part_no, line_no, raw, ${cells} AS cells
    FROM (${records})
    WHERE raw IS NOT NULL`;
  const areWords = fields.every(({ name }) => /^\w+$/.test(name));
  if (arrangement || hasEscapes || !areWords) return { others: withCells(await readRecords(run, chunk)) };

  const { separator, headers, wide } = source;
  const form = { kind: 'lines', separator, headers, wide, fields, nullMark: run.settings.null } as const;
  const { rows, arePlain, leftWhole } = await transcribe(run, chunk, form);
  const records = recordsIn([chunk]);
  if (leftWhole === records) return { others: withCells(rows) };
  const plain = { rows: sql`SELECT * FROM (${rows}) WHERE raw IS NULL`, arePlain };
  return { plain, others: leftWhole ? withCells(rows) : undefined };
}

/** Whether an unquoted cell stands for null, as a field of a table would. */
export function isNullCell(cell: Sql, { null: mark }: IntakeSettings): Sql {
  const marks = mark === '' ? [] : ['\\N', ...(mark ? [mark] : [])];
  return sql`trim(${cell}) IN (${join([sql`chr(0)`, ...marks])})`;
}

/** Undoes COPY's escapes, but for its `\N`. */
function withoutEscapes(line: Sql): Sql {
  const undone = Object.entries({ t: '\t', n: '\n', r: '\r', b: '\b', f: '\f', v: '\v' }).reduce(
    (text, [letter, character]) => sql`replace(${text}, ${`\\${letter}`}, ${character})`,
    sql`regexp_replace(piece, ${String.raw`\\([|,;])`}, '\\1', 'g')`,
  );
  return joinedTexts(sql`list_transform(string_split(${line}, ${'\\\\'}), lambda piece: ${undone})`, '\\');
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
