import type { Engine } from '../duckdb/engine.ts';
import { plainValue } from '../duckdb/plain-values.ts';
import type { Value } from '../duckdb/values.ts';
import { aliased, duckdbDialect, join, name, type Sql, sql } from '../sql/index.ts';

/** A column as one side has it: its value, and a short form that is equal on both sides if the values mean the same. */
interface Reading {
  value: Sql;
  digest: Sql;
}

/** A column that both sides have. */
export interface Compared {
  name: string;
  isKey: boolean;
  table: Reading;
  old: Reading;
}

type SideName = 'table' | 'old';
/** One row, by the names of its columns. */
export type Example = Map<string, Value>;

/** The counts are of all rows; the examples are the first few. */
export interface Differences {
  matching: number;
  onlyIn: Record<SideName, { count: number; examples: Example[] }>;
  /** Rows whose key is on both sides. */
  changed: number;
  byColumn: { name: string; count: number; examples: Record<SideName, Example>[] }[];
}

const EXAMPLES = 5;

/** Equal rows cancel out, copy for copy. What is left is paired by key, if there is one. */
export async function findDifferences(
  engine: Engine,
  rows: Record<SideName, Sql>,
  compared: Compared[],
): Promise<Differences> {
  const columns = compared.map((column, n) => ({ ...column, alias: `c${n}`, ref: name(`c${n}`) }));
  const keys = columns.filter(({ isKey }) => isKey);
  const list = (some: typeof columns) => join(some.map(({ ref }) => ref));
  const digests = (side: SideName) => aliased(columns.map((column) => [column.alias, column[side].digest]));
  const same = (some: typeof columns, a: string, b: string) =>
    join(
      some.map(({ alias }) => sql`${name(a, alias)} IS NOT DISTINCT FROM ${name(b, alias)}`),
      sql` AND `,
    );
  const count = async (query: Sql) =>
    Number((await engine.rows(sql`SELECT count(*) AS total FROM ${query}`))[0]?.total);

  const place = keys.length > 0 ? sql`row_number() OVER (PARTITION BY is_ours, ${list(keys)} ORDER BY id)` : sql`id`;
  const differs = aliased(columns.map((column) => [column.alias, sql`NOT (${same([column], 'ours', 'theirs')})`]));
  await engine.run(sql`
    CREATE TABLE unmatched AS
    WITH both_sides AS (
      SELECT ${digests('table')}, 1 AS sign FROM ${rows.table}
      UNION ALL
      SELECT ${digests('old')}, -1 FROM ${rows.old}
    ),
    surpluses AS (
      SELECT ${list(columns)}, CAST(sum(sign) AS bigint) AS surplus
      FROM both_sides
      GROUP BY ALL
      HAVING sum(sign) <> 0
    )
    SELECT ${list(columns)}, surplus > 0 AS is_ours, row_number() OVER (ORDER BY ${list([...keys, ...columns])}) AS id
    FROM (SELECT *, unnest(range(abs(surplus))) FROM surpluses);

    CREATE TABLE pairs AS
    WITH placed AS (SELECT *, ${place} AS place FROM unmatched)
    SELECT ours.id AS table_id, theirs.id AS old_id, ${differs}
    FROM (FROM placed WHERE is_ours) AS ours
    FULL JOIN (FROM placed WHERE NOT is_ours) AS theirs
      ON ours.place = theirs.place ${keys.length > 0 ? sql`AND ${same(keys, 'ours', 'theirs')}` : sql``}`);

  async function find(condition: Sql) {
    const examples = await engine.rows(
      sql`SELECT table_id, old_id FROM pairs WHERE ${condition} ORDER BY 1, 2 LIMIT ${EXAMPLES}`,
    );
    return {
      count: await count(sql`pairs WHERE ${condition}`),
      ids: examples.map((row) => ({ table: Number(row.table_id), old: Number(row.old_id) })),
    };
  }
  const isPaired = sql`table_id IS NOT NULL AND old_id IS NOT NULL`;
  const inTable = await find(sql`old_id IS NULL`);
  const inOld = await find(sql`table_id IS NULL`);
  const changed = await count(sql`pairs WHERE ${isPaired}`);
  const byColumn = await Promise.all(
    columns.map(async ({ name, ref }) => ({ name, ...(await find(sql`${isPaired} AND ${ref}`)) })),
  );

  /** Digests cannot be shown, so the examples' rows are looked up again. */
  async function examplesOf(side: SideName): Promise<(id: number) => Example> {
    const ids = [inTable, inOld, ...byColumn].flatMap((found) => found.ids.map((pair) => pair[side])).filter(Boolean);
    const values = aliased(columns.map((column) => [`${column.alias} value`, column[side].value]));
    const query = sql`
      SELECT DISTINCT ON (id) id, ${join(columns.map(({ alias }) => name(`${alias} value`)))}
      FROM (SELECT ${digests(side)}, ${values} FROM ${rows[side]}) AS whole
      JOIN (FROM unmatched WHERE id IN (${join(ids)})) AS wanted ON ${same(columns, 'whole', 'wanted')}`;
    const read = () =>
      engine.connected(async (connection) => (await connection.runAndReadAll(query.render(duckdbDialect))).getRows());
    const found = new Map((ids.length > 0 ? await read() : []).map(([id, ...row]) => [Number(id), row]));
    return (id) => new Map(columns.map(({ name }, n) => [name, plainValue(found.get(id)?.[n] ?? null)]));
  }
  const ofTable = await examplesOf('table');
  const ofOld = await examplesOf('old');
  return {
    matching: (await count(rows.table)) - inTable.count - changed,
    onlyIn: {
      table: { count: inTable.count, examples: inTable.ids.map(({ table }) => ofTable(table)) },
      old: { count: inOld.count, examples: inOld.ids.map(({ old }) => ofOld(old)) },
    },
    changed,
    byColumn: byColumn
      .filter(({ count }) => count > 0)
      .map(({ name, count, ids }) => ({
        name,
        count,
        examples: ids.map(({ table, old }) => ({ table: ofTable(table), old: ofOld(old) })),
      })),
  };
}
