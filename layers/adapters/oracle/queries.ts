import { join, name, type Sql, sql } from '../../sql/index.ts';

/** A table as of one system change number. */
export interface Snapshot {
  /** With its owner, if one is named. */
  table: string[];
  scn: string;
}

/** The rows whose key is above `after` and at most `upTo`, those with no key, or all. */
export type Range = Between | { key: string; isNull: true } | { key: string; isAll: true };

interface Between {
  key: string;
  /** Otherwise the bounds are whole numbers. */
  isText: boolean;
  after?: string;
  upTo?: string;
}

export const isTextType = (type: string) => /^N?(CHAR|VARCHAR2)$/.test(type);

/** Then texts are sorted in the order in which they are compared, whatever the database's language. */
export const BINARY_ORDER = sql`ALTER SESSION SET NLS_SORT = BINARY NLS_COMP = BINARY`;

export const CURRENT_SCN = sql`SELECT TO_CHAR(DBMS_FLASHBACK.GET_SYSTEM_CHANGE_NUMBER) FROM DUAL`;

const from = ({ table, scn }: Snapshot) => sql`${name(...table)} AS OF SCN ${BigInt(scn)}`;

export const noRows = (snapshot: Snapshot) => sql`SELECT * FROM ${from(snapshot)} WHERE 1 = 0`;

export const countOf = (snapshot: Snapshot) => sql`SELECT TO_CHAR(COUNT(*)) FROM ${from(snapshot)}`;

/** Every so many-th key. Ranges between these are of one size however the keys are spread. */
export function boundsOf(snapshot: Snapshot, { key, isText }: Between, rowsEach: number): Sql {
  return sql`
    SELECT ${isText ? sql`bound` : sql`TO_CHAR(FLOOR(bound))`}
    FROM (SELECT ${name(key)} AS bound, ROW_NUMBER() OVER (ORDER BY ${name(key)}) AS place FROM ${from(snapshot)})
    WHERE MOD(place, ${rowsEach}) = 0 AND bound IS NOT NULL ORDER BY place`;
}

/**
 * The driver would give a number as a double, and a date in this process's time zone and without its microseconds. So
 * Oracle writes them as text, whatever the session's language.
 */
const AS_TEXT: [RegExp, (value: Sql) => Sql][] = [
  [/^(NUMBER|BINARY_(FLOAT|DOUBLE))$/, (value) => sql`TO_CHAR(${value}, 'TM9', ${"NLS_NUMERIC_CHARACTERS='.,'"})`],
  [/^DATE$/, (value) => sql`TO_CHAR(${value}, 'YYYY-MM-DD HH24:MI:SS')`],
  [/^TIMESTAMP$/, (value) => sql`TO_CHAR(${value}, 'YYYY-MM-DD HH24:MI:SS.FF6')`],
  [/^TIMESTAMP WITH/, (value) => sql`TO_CHAR(SYS_EXTRACT_UTC(${value}), 'YYYY-MM-DD HH24:MI:SS.FF6')`],
  [/^N?(CHAR|VARCHAR2|CLOB)$/, (value) => value],
];

export const canRead = (type: string) => AS_TEXT.some(([types]) => types.test(type));

/** In the order of the key, so that the same rows give the same bytes. */
export function rowsOf(snapshot: Snapshot, columns: { name: string; type: string }[], range: Range): Sql {
  const texts = columns.map(
    (column) => AS_TEXT.find(([types]) => types.test(column.type))?.[1](name('T', column.name)) ?? null,
  );
  const key = name('T', range.key);
  return sql`SELECT ${join(texts)} FROM ${from(snapshot)} T WHERE ${within(key, range)} ORDER BY ${key}`;
}

function within(key: Sql, range: Range): Sql {
  if ('isAll' in range) return sql`1 = 1`;
  if ('isNull' in range) return sql`${key} IS NULL`;
  const bound = (text: string) => (range.isText ? text : BigInt(text));
  const lower = range.after ? sql`${key} > ${bound(range.after)}` : sql`${key} IS NOT NULL`;
  return range.upTo ? sql`${lower} AND ${key} <= ${bound(range.upTo)}` : lower;
}
