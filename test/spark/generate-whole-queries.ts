import fc from 'fast-check';

/*
 * Queries on records.jsonl that have joins, subqueries, windows, generators and grouping together. Every relation has
 * the same columns, so that any can stand in for any other: k and n are integers, s is a string, and a is an
 * array of integers. Nothing may depend on the order of rows. Nor may anything but the outermost select list fail in
 * ANSI mode: whether Spark works out an inner expression for a row that is dropped later is up to its optimizer.
 */

const BASES = [
  'select id k, i n, t s, nums a from json',
  'select id % 3 k, st.x % 5 n, st.y s, items.v a from json',
  'select i k, id n, get(words, 0) s, array(id, i) a from json where id <> 5',
  "select * from values (1L, 3L, 'l', array(1L)), (null, 1L, 'p', array()), (1L, 3L, null, null) t(k, n, s, a)",
];

class Writer {
  constructor(seed) {
    this.numbers = fc.sample(fc.nat(), { seed, numRuns: 5000, unbiased: true });
    this.aliases = 0;
  }

  /** Of functions, only the chosen one is called. */
  pick(...choices) {
    const choice = choices[(this.numbers.pop() ?? 0) % choices.length];
    return typeof choice === 'function' ? choice() : choice;
  }

  /** A relation with its alias. */
  source(depth) {
    const t = `t${this.aliases++}`;
    return { t, from: `(${this.query(depth - 1)}) ${t}` };
  }

  number(t) {
    return this.pick(
      `${t}.k`,
      `${t}.n`,
      `${t}.k`,
      `${t}.n % 2`,
      `nvl(${t}.n, 0) + 1`,
      `bigint(size(${t}.a))`,
      `get(${t}.a, 0)`,
      `bigint(length(upper(nvl(${t}.s, 'none'))))`,
    );
  }

  condition(t, depth) {
    const inner = (use) => () => use(this.source(depth - 1));
    const not = () => this.pick('', 'not ');
    return this.pick(
      () => `${this.number(t)} ${this.pick('>', '<=', '<>', '<=>')} ${this.pick('1', '3', this.number(t))}`,
      () => `${t}.s ${not()}like ${this.pick('any', 'all')} ('%a%', 'l', '_')`,
      () => `${not()}(${this.condition(t, 0)} ${this.pick('and', 'or')} ${t}.s is not null)`,
      inner((o) => `${this.number(t)} ${not()}in (select ${this.number(o.t)} from ${o.from})`),
      inner((o) => `(${t}.k, ${t}.n) ${not()}in (select ${o.t}.k, ${this.number(o.t)} from ${o.from})`),
      inner((o) => `${not()}exists (select 1 from ${o.from} where ${o.t}.k = ${t}.n)`),
      inner((o) => `${t}.n >= (select ${this.aggregate(o.t)} from ${o.from} where ${o.t}.k = ${t}.k)`),
    );
  }

  aggregate(t) {
    const value = this.number(t);
    return this.pick(
      `sum(${value})`,
      'count(*)',
      `count(distinct ${value})`,
      `min(${value})`,
      `max(${value})`,
      `count(${value}) filter (where ${t}.k > 1)`,
      `count_if(${t}.s > 'a')`,
      `bigint(avg(${value}) * 8)`,
    );
  }

  window(t) {
    const over = `${this.pick('', `partition by ${t}.s`, `partition by ${t}.k % 2`)}
      order by ${t}.n${this.pick('', ' desc', ' nulls last')}`;
    const frame = this.pick(
      '',
      'range between 2 preceding and 1 following',
      'range between current row and unbounded following',
    );
    return this.pick(
      `bigint(${this.pick('rank', 'dense_rank')}() over (${over}))`,
      `${this.pick('sum', 'count', 'max')}(${this.number(t)}) over (${over} ${frame})`,
      `count(*) over (partition by ${t}.k)`,
    );
  }

  query(depth) {
    if (depth <= 0) return this.pick(...BASES);
    const { t, from } = this.source(depth);
    const row = (n = this.number(t), k = `${t}.k`) => `select ${k} k, ${n} n, ${t}.s s, ${t}.a a`;
    const where = () => this.pick('', () => ` where ${this.condition(t, depth)}`);
    const other = (use) => () => use(this.source(depth));
    const all = () => this.pick('', ' all');
    return this.pick(
      () => `${row()} from ${from}${where()}`,
      () => `${row(`if(${this.condition(t, depth)}, 1L, 0L)`)} from ${from}`,
      () => `${row(this.window(t))} from ${from}${where()}`,
      () => `select explode${this.pick('', '_outer')}(${t}.a) k, ${this.window(t)} n, ${t}.s s, ${t}.a a from ${from}`,
      () => `${row('x', 'bigint(p)')} from ${from} lateral view ${this.pick('', 'outer ')}posexplode(${t}.a) v as p, x`,
      () =>
        `${row('v.x')} from ${from} ${this.pick('join', 'left join')}
        lateral explode(${t}.a) v(x) on ${this.pick('true', `x >= ${t}.k`)}`,
      other(
        (o) =>
          `${row('v.x')} from ${from},
          lateral (select ${this.aggregate(o.t)} x from ${o.from} where ${o.t}.k = ${t}.k) v`,
      ),
      other((o) => this.join(t, from, o, depth)),
      other((o) => this.join(t, from, o, depth)),
      () => this.groups(t, from + where()),
      () => this.groups(t, from + where()),
      other(
        (o) => `select * from ${from} ${this.pick('union', 'except', 'intersect')}${all()} select * from ${o.from}`,
      ),
      () => `select distinct ${t}.k k, ${t}.k % 2 n, ${t}.s s, array(${t}.k) a from ${from}`,
      () =>
        `select * from ${from} order by ${this.pick('all', 'all desc', 'n desc, k, s, a')}
        limit 4${this.pick('', ' offset 1')}`,
      () => `with w${t} as (select * from ${from}) select l.k, r.n, l.s, r.a from w${t} l join w${t} r using (k)`,
      () => `select k, x n, s, array(y) a from (select k, n, s, k % 2 p from ${from})
        pivot (${this.pick('sum', 'count')}(n) for p in (0 x, 1 y))`,
      () => `select x k, x n, name s, a from ${from} unpivot ${this.pick('', 'include nulls')} (x for name in (k, n))`,
    );
  }

  join(t, from, o, depth) {
    const type = this.pick('inner', 'left', 'right', 'full', 'left semi', 'left anti');
    const more = this.pick('', ` and ${t}.s <> ${o.t}.s`, () => ` and ${this.condition(this.pick(t, o.t), depth)}`);
    const before = this.pick('', '', () => `${this.source(1).from}, `);
    const seen = /semi|anti/.test(type) ? t : o.t;
    return `select ${t}.k k, ${this.number(seen)} n, ${seen}.s s, ${t}.a a
      from ${before}${from} ${type} join ${o.from}
      on ${t}.k ${this.pick('=', '=', '<', '<=>')} ${this.number(o.t)}${more}`;
  }

  groups(t, from) {
    const [k, s] = [`${t}.k`, `${t}.s`];
    const sets = this.pick(
      '',
      '',
      `rollup(${k}, ${s})`,
      `cube(${s}, ${k})`,
      `grouping sets ((${k}), (${k}, ${s}), ())`,
    );
    const n = this.pick(
      this.aggregate(t),
      `sum(${this.aggregate(t)}) over (order by ${k})`,
      sets ? 'grouping_id()' : 'count(*)',
    );
    const o = this.source(1);
    const having = this.pick(
      '',
      '',
      `${this.aggregate(t)} > 1`,
      `exists (select 1 from ${o.from} where ${o.t}.n = ${k})`,
    );
    return `select ${k} k, ${n} n, ${s} s, sort_array(collect_list(${this.number(t)})) a
      from ${from} group by ${sets || this.pick(`${k}, ${s}`, '1, 3')}${having && ` having ${having}`}`;
  }
}

export function generateWholeQueries({ seed, count }) {
  const seeds = fc.sample(fc.nat(), { seed, numRuns: count, unbiased: true });
  return seeds.map((each, n) => {
    const query = new Writer(each).query(1 + (n % 3)).replace(/\s+/g, ' ');
    // Spark works a select list out before an OFFSET drops its rows.
    return n % 4 === 3 && !query.includes('offset') ? `select k, n, s, a[0] a from (${query})` : query;
  });
}
