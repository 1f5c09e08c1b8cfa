import fc from 'fast-check';
import { range } from '../../support/samples.ts';

/* Small pipelines in Spark's dialect, each with a series of arrivals. They read the tables events and groups. */

export const INPUTS = {
  events: 'amount DOUBLE, g STRING, k STRING, n BIGINT, op STRING, seq BIGINT',
  groups: 'g STRING, label STRING',
};

const FILTERS = ['true', 'n > 2', "g <> 'b'", 'n IS NULL OR n % 3 <> 0', "k < 'd'", 'amount BETWEEN 1 AND 6', 'n > 99'];
const NUMBERS = ['n', 'n + 1', 'n % 4', 'coalesce(n, -1)', 'CAST(amount AS BIGINT)', 'nullif(n, 3)'];
const GROUPS = ['g', 'g', 'lower(g)', "nvl(g, 'a')", "CASE WHEN n > 4 THEN 'c' ELSE g END"];

const VIEWS = [
  (a) => `SELECT g, count(*) AS n, sum(amount) AS total, count(DISTINCT k) AS keys FROM ${a} GROUP BY g`,
  (a) => `SELECT count(*) AS events, max(n) AS most, avg(amount) AS mean FROM ${a}`,
  (a) => `SELECT DISTINCT k, n, rank() OVER (PARTITION BY k ORDER BY n DESC) AS place FROM ${a}`,
  (a) => `SELECT label, CAST(sum(n) AS DECIMAL(12, 2)) AS n FROM ${a} LEFT JOIN groups USING (g) GROUP BY label`,
  (a, b) => `SELECT k, g FROM ${a} UNION SELECT k, g FROM ${b}`,
  (a, b) => `SELECT k, n FROM ${a} EXCEPT ALL SELECT k, n FROM ${b}`,
  (a, b) => `SELECT x.k, count(y.k) AS pairs FROM ${a} x LEFT JOIN ${b} y ON x.k = y.k AND x.n < y.n GROUP BY 1`,
  (a, b) => `SELECT k, n FROM ${a} WHERE n >= (SELECT avg(n) FROM ${b})`,
];

export function generatePipeline(seed) {
  const numbers = fc.sample(fc.nat(), { seed, numRuns: 2000, unbiased: true });
  const below = (limit) => numbers.pop() % limit;
  const pick = (list) => list[below(list.length)];
  const schema = `seed${seed}`;
  /**
   * A stream `isUnique` if no two of its rows have the same sequence. All `readable` tables have k, g, n and amount.
   */
  const streams = [{ name: 'events', isUnique: true }];
  const readable = ['events'];
  const tables = [];

  const rowByRow = (from) =>
    `SELECT k, ${pick(GROUPS)} AS g, ${pick(NUMBERS)} AS n, amount, op, seq FROM ${from} WHERE ${pick(FILTERS)}`;
  function streamingTable(name, isUnique) {
    tables.push(`${schema}.${name}`);
    readable.push(name);
    streams.push({ name, isUnique });
  }

  function inMemory(name) {
    const table = `memory.${schema}.${name}`;
    tables.push(table);
    readable.push(table);
    return table;
  }

  /** Each adds a dataset, and gives a function for its statements. That may give another query each time. */
  const kinds = {
    stream(name, from = pick(streams)) {
      streamingTable(name, from.isUnique);
      return () => `CREATE STREAMING TABLE ${name} AS ${rowByRow(`STREAM ${from.name}`)}`;
    },
    joined(name, from = pick(streams)) {
      streamingTable(name, false);
      const join = pick(['JOIN', 'LEFT JOIN']);
      return () => `CREATE STREAMING TABLE ${name} AS SELECT k, label AS g, n, amount, op, seq
        FROM STREAM(${from.name}) s ${join} groups ON s.g = groups.g`;
    },
    flows(name, from = [pick(streams), pick(streams)]) {
      const table = inMemory(name);
      const flow = (stream, n) =>
        `CREATE FLOW ${name}_${n} AS INSERT INTO ${table} BY NAME ${rowByRow(`STREAM ${stream.name}`)}`;
      return () => [`CREATE STREAMING TABLE ${table}`, ...from.map(flow)].join(';\n');
    },
    changes(name, from = pick(streams.filter(({ isUnique }) => isUnique))) {
      const table = inMemory(name);
      const tracked = pick(['', 'TRACK HISTORY ON (n)', 'TRACK HISTORY ON * EXCEPT (seq, amount)']);
      const text = `CREATE STREAMING TABLE ${table};
        CREATE FLOW ${name}_changes AS AUTO CDC INTO ${table} FROM STREAM(${from.name}) KEYS (k)
        ${pick(['', "APPLY AS DELETE WHEN op = 'D'", "APPLY AS DELETE WHEN op = 'D'"])} SEQUENCE BY seq
        ${pick(['', 'COLUMNS * EXCEPT (op)', 'COLUMNS (k, g, n, amount, seq)'])}
        ${pick(['', 'STORED AS SCD TYPE 1', `STORED AS SCD TYPE 2 ${tracked}`, `STORED AS SCD TYPE 2 ${tracked}`])}`;
      return () => text;
    },
    temporary(name, from = pick(readable)) {
      readable.push(name);
      return () => `CREATE TEMPORARY VIEW ${name} AS SELECT k, g, n, amount FROM ${from} WHERE ${pick(FILTERS)}`;
    },
    copy(name, from = pick(readable)) {
      tables.push(`${schema}.${name}`);
      readable.push(name);
      return () => `CREATE MATERIALIZED VIEW ${name} AS SELECT k, g, ${pick(NUMBERS)} AS n, amount FROM ${from}`;
    },
    report(name) {
      tables.push(`${schema}.${name}`);
      const text = `CREATE MATERIALIZED VIEW ${name} AS ${pick(VIEWS)(readable.at(-1), pick(readable))}`;
      return () => text;
    },
  };
  const { stream, changes, report } = kinds;
  const chosen = [stream, ...range(2 + below(2)).map(() => pick([...Object.values(kinds), changes])), report];
  const datasets = chosen.map((kind, n) => kind(`t${n}`));

  // The sequences are shuffled, so that events come late.
  const sequences = range(40)
    .map((seq) => [below(1000), seq])
    .sort(([a], [b]) => a - b);
  const event = (isWhole) => ({
    amount: below(8) + 0.5,
    g: pick(['a', 'b', 'B', isWhole ? 'c' : null]),
    k: pick(['a', 'b', 'c', 'é']),
    n: pick([1, 1, 3, 3, 5, 6, isWhole ? 1 : null]),
    op: pick(['U', 'U', 'U', 'D']),
    seq: sequences.pop()[1],
  });
  const statements = datasets.map((dataset) => dataset());
  const runs = range(3).map((run) => {
    const changed = below(2 * datasets.length);
    if (datasets[changed]) statements[changed] = datasets[changed]();
    return {
      // The order of the statements must not matter.
      sql: `${(seed % 2 ? statements : statements.toReversed()).join(';\n')};`,
      events: run > 0 && below(6) === 0 ? [] : range(3 + below(9)).map((n) => event(n === 0)),
      groups: run === 0 || below(2) ? [{ g: ['a', 'b', 'B'][run], label: pick(['x', 'y']) }] : [],
      fullRefreshAll: run > 0 && below(6) === 0,
    };
  });
  return { schema, tables, runs };
}
