import { InputError } from '../../base/errors.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Chunk, Layout } from '../../intake/chunk.ts';
import { readFields } from '../../intake/read/read-fields.ts';
import { textOf } from '../../intake/transcript/field-column.ts';
import { matches } from '../../intake/values/text.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, type Column, cast, join, type ScalarType, type Sql, sql, typeName } from '../../sql/index.ts';
import type { OldRows } from './old-rows.ts';

const DATE = String.raw`\d{4}-\d\d-\d\d`;
const WHOLE = String.raw`-?(0|[1-9]\d*)`;

/** A column has the first type whose spelling all its values have, or else is text. So `007` and `1,5` stay text. */
const SPELLINGS: [ScalarType, string][] = [
  ['boolean', '(?i)true|false'],
  ['bigint', WHOLE],
  ['double', String.raw`${WHOLE}(\.\d+)?(E-?\d+)?`],
  ['date', DATE],
  ['timestamp', String.raw`${DATE}([T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d(:?\d\d)?)?)?`],
];

/** For each column that has a value: the types that hold all of them. */
type Fits = [column: string, types: ScalarType[]][];

function typed(text: Sql, type: Column['type']): Sql {
  return type === 'timestamp'
    ? cast(sql`TRY_CAST(${text} AS timestamptz)`, type)
    : sql`TRY_CAST(${text} AS ${typeName(type)})`;
}

function fits(text: Sql, [type, spelling]: (typeof SPELLINGS)[number]): Sql {
  const value = typed(text, type);
  const digits = (number: Sql) => sql`trim(regexp_replace(upper(${number}), 'E.*|\\D', '', 'g'), '0')`;
  const keepsDigits = type === 'double' ? sql`${digits(text)} = ${digits(cast(value, 'text'))}` : true;
  return sql`CASE WHEN ${matches(text, spelling)} THEN ${value} IS NOT NULL AND ${keepsDigits} ELSE false END`;
}

function namesIn(layouts: Layout[]): string[] {
  const headers = layouts.map((layout) =>
    layout.format === 'delimited' ? layout.header.slice(0, layout.minFields) : [],
  );
  for (const header of headers) {
    const odd = header.findIndex((name, n) => !/\p{L}/u.test(name) || header.indexOf(name) < n);
    if (odd < 0) continue;
    throw new InputError(
      `Column ${odd + 1} has no name of its own. If the files have no header, name their columns in --columns.`,
    );
  }
  return [...new Set(headers.flat())];
}

function readNamed(run: Run, chunk: Chunk, names: string[]): Promise<Sql> {
  const parts = chunk.parts.map(({ layout, ...part }) => ({
    ...part,
    layout:
      layout.format === 'delimited'
        ? { ...layout, positions: names.map((name) => layout.header.indexOf(name)) }
        : layout,
  }));
  return readFields(run, { ...chunk, parts }, names.length);
}

export const csvRows: OldRows<Fits, Column[]> = {
  name: 'CSV',

  async look(run, chunk) {
    const names = namesIn(chunk.parts.map(({ layout }) => layout));
    const tests = SPELLINGS.map((spelling): [string, Sql] => [
      spelling[0],
      sql`bool_and(${fits(sql`cell`, spelling)})`,
    ]);
    const found = await run.engine.rows(sql`
      SELECT place, ${aliased(tests)}
      FROM (
        SELECT unnest([${join(names.map((_, n) => textOf(n)))}]) AS cell, unnest(range(${names.length})) AS place
        FROM (${await readNamed(run, chunk, names)})
      )
      WHERE cell IS NOT NULL
      GROUP BY place`);
    const types = SPELLINGS.map(([type]) => type);
    return found.map((row) => [`${names[Number(row.place)]}`, types.filter((type) => row[type] === 'true')]);
  },

  async merge(found, layouts) {
    const columns = namesIn(layouts).map((name): Column => {
      const inChunks = found.flat().filter(([column]) => column === name);
      const type = inChunks[0]?.[1].find((candidate) => inChunks.every(([, types]) => types.includes(candidate)));
      return { name, type: type ?? 'text' };
    });
    return { columns, schema: columns };
  },

  async read(run, chunk, columns) {
    const values = aliased(columns.map(({ type }, n) => [stagedName(n), typed(textOf(n), type)]));
    const names = columns.map(({ name }) => name);
    return sql`
      SELECT record_no, part_no, line_no, 'The file has ' || row_fault AS reject_reason, ${values}
      FROM (${await readNamed(run, chunk, names)})`;
  },
};

export const csvTexts: typeof csvRows = { ...csvRows, look: async () => [] };
