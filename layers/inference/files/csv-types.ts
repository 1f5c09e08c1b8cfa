import type { Run } from '../../core/workflow/run.ts';
import type { IntakeSettings } from '../../intake/source.ts';
import { isAmong, NULL_WORDS } from '../../intake/values/nulls.ts';
import { matches } from '../../intake/values/text.ts';
import { decimal, type Type } from '../../spark-sql/types.ts';
import { join, name, type Sql, sql } from '../../sql/index.ts';

/* The types that Spark infers for the columns of a CSV file. */

const DATE = String.raw`\d{4}-\d\d-\d\d`;
const TIME = String.raw`[T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d(:?\d\d)?)?`;
const WHOLE = String.raw`[+-]?\d{1,38}`;
const fraction = (mark: string) => String.raw`[+-]?(\d+${mark}?\d*|${mark}\d+)([eE][+-]?\d+)?|NaN|-?Infinity`;

/** A column has the first of these types that all its values are written as, or else is a string. */
const KINDS = ['int', 'bigint', 'decimal', 'double', 'date', 'timestamp', 'boolean'] as const;
type Kind = (typeof KINDS)[number];

function isWrittenAs(kind: Kind, text: Sql, { decimalMark }: IntakeSettings): Sql {
  const converts = (pattern: string, type: Sql) =>
    sql`CASE WHEN ${matches(text, pattern)} THEN TRY_CAST(${text} AS ${type}) IS NOT NULL ELSE false END`;
  return {
    int: converts(WHOLE, sql`integer`),
    bigint: converts(WHOLE, sql`bigint`),
    decimal: matches(text, WHOLE),
    double: matches(text, String.raw`\s*(${fraction(decimalMark === 'comma' ? ',' : '\\.')})\s*`),
    date: converts(DATE, sql`date`),
    timestamp: converts(`${DATE}(${TIME})?`, sql`timestamptz`),
    boolean: matches(text, '(?i)true|false'),
  }[kind];
}

/** What some of a column's values allow. There is none for a column without values. */
export interface ColumnFit {
  column: string;
  kinds: Kind[];
  /** Of its longest value. */
  length: number;
}

/** So many rows rule most kinds out for most columns, which saves testing all rows for those. */
const FIRST_ROWS = 100;

export async function findFits(
  { engine, settings }: Run<IntakeSettings>,
  rows: Sql,
  columns: { column: string; text: Sql }[],
): Promise<ColumnFit[]> {
  /** A word such as NULL rules no type out. Whether it stands for null is one of the source's conventions. */
  const nullWords = settings.null === undefined ? NULL_WORDS : [];
  async function narrow(from: Sql, candidates: Kind[][]) {
    const tests = columns.map(({ text }, n) => {
      const isValue = sql`CASE WHEN ${text} IS NOT NULL AND NOT ${isAmong(text, nullWords)}`;
      const fits = (candidates[n] ?? []).map(
        (kind) =>
          sql`CASE WHEN bool_and(${isValue} THEN ${isWrittenAs(kind, text, settings)} END) IS NOT false THEN ${kind}
            END`,
      );
      const length = sql`max(${isValue} THEN strlen(${text}) END)`;
      return sql`concat_ws(' ', coalesce(${length}, 0), ${join([...fits, null])}) AS ${name(`fit_${n}`)}`;
    });
    const [found] = await engine.rows(sql`SELECT ${join(tests)} FROM (${from})`);
    return columns.map(({ column }, n): ColumnFit => {
      const [length, ...kinds] = `${found?.[`fit_${n}`]}`.split(' ');
      return { column, length: Number(length), kinds: KINDS.filter((kind) => kinds.includes(kind)) };
    });
  }
  if (columns.length === 0) return [];
  const first = await narrow(
    sql`FROM (${rows}) LIMIT ${FIRST_ROWS}`,
    columns.map(() => [...KINDS]),
  );

  // Whatever is written as a column's first kind is also written as the wider ones, so as a rule one test is enough.
  const quick = await narrow(
    rows,
    first.map(({ kinds }) => kinds.slice(0, 1)),
  );
  const isSettled = (n: number) =>
    first[n]?.kinds.length === 0 || (quick[n]?.kinds.length === 1 && first[n]?.length !== 0);
  const rest = first.map(({ kinds }, n) => (isSettled(n) ? [] : kinds));
  const thorough = rest.some((kinds) => kinds.length > 0) ? await narrow(rows, rest) : quick;
  return quick
    .map((fit, n) => ({ ...fit, kinds: (isSettled(n) ? first : thorough)[n]?.kinds ?? [] }))
    .filter(({ length }) => length > 0);
}

/** The type of a column, from the fits of all its chunks. */
export function typeOfFits(fits: ColumnFit[]): Type {
  if (fits.length === 0) return 'void';
  const kind = KINDS.find((each) => fits.every(({ kinds }) => kinds.includes(each))) ?? 'string';
  return kind === 'decimal'
    ? decimal(
        fits.reduce((most, { length }) => Math.max(most, length), 0),
        0,
      )
    : kind;
}
