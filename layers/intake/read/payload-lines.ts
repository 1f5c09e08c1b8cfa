import { firstOf, join, type ScalarType, type Sql, sql } from '../../sql/index.ts';
import { nullWordClue } from '../conventions/clues.ts';
import type { IntakeSettings, LineSource } from '../source.ts';
import { trimmed, using } from '../values/text.ts';
import { isNullCell } from './read-lines.ts';

/** Delimited lines of which one cell, `payload`, is a JSON object that may hold the separator. */
export interface PayloadLines extends LineSource {
  /** By name: the cells of each layout that a line may have. */
  layouts: Record<string, string[]>;
  /** For DuckDB: the name of the layout that a line's `cells` have, or NULL. */
  layout: Sql;
  /** The cells that do not hold text. */
  typedCells: string[];
  /** What is read of every line, from a cell or else from the payload. */
  fields: { name: string; type: ScalarType }[];
  /** The fields that identify something. */
  ids: string[];
}

export function payloadLines(lines: Omit<PayloadLines, 'kind' | 'headers' | 'wide'>): PayloadLines {
  return { ...lines, kind: 'lines', headers: Object.values(lines.layouts), wide: 'payload' };
}

function byLayout({ layouts }: PayloadLines, value: (cells: string[]) => Sql): Sql {
  return firstOf(
    Object.entries(layouts).map(([layout, cells]) => ({ when: sql`layout = ${layout}`, value: value(cells) })),
  );
}

/** The cells after the payload are counted from the end. */
function cellNamed(cells: string[], name: string): Sql {
  const place = cells.indexOf(name);
  return sql`cells[${place > cells.indexOf('payload') ? place - cells.length : place + 1}]`;
}

/** Adds `layout` and `payload` to the lines. */
export function splitLines(source: PayloadLines, lines: Sql): Sql {
  const payload = byLayout(source, (cells) => {
    const first = cells.indexOf('payload') + 1;
    return sql`
      CASE len(cells) WHEN ${cells.length} THEN cells[${first}]
      ELSE array_to_string(cells[${first}:${first - cells.length - 1}], ${source.separator}) END`;
  });
  return sql`
    WITH placed AS (SELECT *, ${source.layout} AS layout FROM (${lines})),
    cut AS (SELECT *, ${payload} AS payload_cell FROM placed),
    tidy AS (SELECT *, ${trimmed(sql`payload_cell`)} AS payload_text FROM cut)
    SELECT *, ${unquotedJson(sql`payload_text`)} AS payload FROM tidy`;
}

/** A field that a layout has outside the payload. `otherwise` is for the layouts that do not have it. */
export function cellOr(source: PayloadLines, name: string, otherwise: Sql, settings: IntakeSettings): Sql {
  if (name === 'payload') return sql`payload`;
  if (!source.headers.flat().includes(name)) return otherwise;
  return byLayout(source, (layout) => {
    if (!layout.includes(name)) return otherwise;
    const cell = cellNamed(layout, name);
    const inner = using('cell', trimmed(cell), (text) =>
      unquoted(text, (inside) => sql`replace(${inside}, '""', '"')`),
    );
    return sql`CASE WHEN contains(${cell}, '"') THEN ${inner} WHEN NOT ${isNullCell(cell, settings)} THEN ${cell} END`;
  });
}

/** The clues that a line's cells give to the word for null. Of the text cells, only those of these fields count. */
export function cellClues(source: PayloadLines, fields: string[]): Sql {
  const clues = byLayout(source, (layout) => {
    const bits = layout.flatMap((name) => {
      const isTyped = source.typedCells.includes(name);
      return isTyped || (name !== 'payload' && fields.includes(name))
        ? nullWordClue(sql`trim(${cellNamed(layout, name)})`, isTyped)
        : [];
    });
    return join(bits, sql` | `);
  });
  return sql`coalesce(${clues}, 0)`;
}

function unquoted(text: Sql, unescaped: (inside: Sql) => Sql): Sql {
  return sql`CASE WHEN ${text} LIKE '"%"' THEN ${using('inside', sql`${text}[2:-2]`, unescaped)} ELSE ${text} END`;
}

/**
 * The quote before the first key shows how the writer escaped quotes. Some that use backslashes leave the others be.
 */
function unquotedJson(text: Sql): Sql {
  return unquoted(text, (inside) => {
    const fully = sql`regexp_replace(${inside}, ${String.raw`\\(["\\])`}, '\\1', 'g')`;
    return sql`
      CASE regexp_extract(${inside}, ${String.raw`^[^"\\]*(""|\\")`}, 1)
        WHEN '""' THEN replace(${inside}, '""', '"')
        WHEN '\\"' THEN CASE WHEN json_valid(${fully}) THEN ${fully} ELSE replace(${inside}, '\\"', '"') END
        ELSE ${inside} END`;
  });
}
