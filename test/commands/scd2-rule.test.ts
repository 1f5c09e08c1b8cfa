import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sql } from '../../layers/sql/index.ts';
import { intercepting } from '../support/faults.ts';
import { Histories } from '../support/histories.ts';
import { seeded } from '../support/seeded.ts';

const SIMPLE = { k: 'STRING', v: 'STRING', gone: 'BOOLEAN', seq: 'LONG' };
const csv = (run) =>
  `k,v,gone,seq\n${run.replace(/(\S*)@(\d+) ?/g, (_, v, seq) => `1,${v.replace('-', '')},${v === '-'},${seq}\n`)}`;

test.each([
  ['a@10 a@20', 'a 10-'],
  ['a@10 c@20; b@15', 'a 10-15, b 15-20, c 20-'],
  ['A@5 A@10 A@15; B@12', 'A 5-12, B 12-15, A 15-'],
  ['-@20; x@10', 'x 10-20'],
  ['a@10 -@20 a@30', 'a 10-20, a 30-'],
  ['a@10 -@20 -@25; b@22', 'a 10-20, b 22-25'],
  ['@1 @2; x@3', ' 1-3, x 3-'],
])('the events %s make the versions %s', async (runs, versions) => {
  const box = new Histories(SIMPLE, { delete_condition: 'gone' });
  for (const [n, run] of runs.split('; ').entries()) await box.load({ [`a/${n}.csv`]: csv(run) });
  const rows = await box.rows('SELECT v, __start_at, __end_at FROM history ORDER BY 2');
  expect(rows.map(([v, start, end]) => `${v ?? ''} ${start}-${end ?? ''}`).join(', ')).toBe(versions);
});

test('a tie goes to the later source, then the greater _version, and is counted if it matters', async () => {
  const target = { sources: ['z', 'a'], delete_condition: 'gone', except_columns: ['_version'] };
  const box = new Histories({ ...SIMPLE, _version: 'INT' }, target);
  const header = 'k,v,gone,seq,_version\n';
  const first = await box.load({
    'a.csv':
      `${header}1,later,,5,1\n2,a,,5,10\n2,b,,5,9\n2,c,,5,\n3,x,,5,1\n3,,true,5,2\n4,same,,5,1\n` +
      `5,p,true,5,1\n5,q,true,5,2\n`,
    'z.csv': `${header}1,zz,true,5,9\n4,same,,5,2\n`,
  });
  expect(await box.rows('SELECT k, v FROM history ORDER BY k')).toEqual([
    ['1', 'later'],
    ['2', 'a'],
    ['4', 'same'],
  ]);
  expect(first.warnings).toEqual([expect.stringMatching(/^3 ties between/)]);
  expect((await box.load({ 'a/more.csv': `${header}1,next,,6,1\n` })).warnings).toEqual([]);
});

test('a file that grows adds only its new events to the log, and other keys are not written again', async () => {
  const box = new Histories({ k: 'INT', v: 'STRING', seq: 'DATE' });
  const rows = 'k,v,seq\n1,a,2026-01-01\n2,,2026-01-01\n';
  await box.load({ 'a.csv': rows });
  let upserted = null;
  const watched = (warehouse) => {
    const upsert = warehouse.upsert.bind(warehouse);
    warehouse.replace = () => Promise.reject(new Error('The whole table was written.'));
    warehouse.upsert = async (table, rows, ...rest) => {
      upserted = await warehouse.select(sql`SELECT DISTINCT k FROM (${rows})`);
      return upsert(table, rows, ...rest);
    };
    return warehouse;
  };
  const wrap = (runtime) => ({ ...runtime, openWarehouse: (session) => watched(runtime.openWarehouse(session)) });
  expect(await box.load({ 'a.csv': `${rows}1,b,2026-01-02\n` }, { wrap })).toMatchObject({
    status: 'succeeded',
    accepted: 3,
  });
  expect(await box.rows('SELECT count(*) FROM history__events')).toEqual([[3]]);
  expect(upserted).toEqual([{ k: '1' }]);
  expect(await box.load()).toMatchObject({ status: 'skipped' });
});

/** The rule, one event at a time. */
function reference(events, { scd_type, track_history_except_columns: untracked, sequence_by, ignore_null_updates }) {
  const rank = (event) => [
    event.source === 'b',
    event._version ?? -1,
    event.op === 'D',
    event.note ?? '',
    event.op,
    event.v ?? '',
  ];
  const beats = (a, b) =>
    rank(a)
      .map((value, n) => Math.sign((value > rank(b)[n]) - (value < rank(b)[n])))
      .find(Boolean) > 0;
  const rows = [];
  for (const ofKey of Map.groupBy(events, ({ k, line_no }) => `${k} ${line_no}`).values()) {
    const winners = new Map();
    const placeOf = (event) => event.seq * 10 + (sequence_by.length > 1 ? (event._version ?? 0) : 0);
    for (const event of ofKey) {
      const rival = winners.get(placeOf(event));
      if (!rival || beats(event, rival)) winners.set(placeOf(event), event);
    }
    const lastOfEach = new Map();
    let earlier = {};
    for (const event of [...winners.values()].sort((a, b) => placeOf(a) - placeOf(b))) {
      const filled = { ...event, v: event.v ?? earlier.v ?? null, note: event.note ?? earlier.note ?? null };
      earlier = ignore_null_updates && event.op !== 'D' ? filled : {};
      lastOfEach.set(event.seq, filled);
    }
    let open = null;
    for (const { k, line_no, v, note, op, seq } of lastOfEach.values()) {
      if (open && op !== 'D' && open.v === v && (untracked.length > 0 || open.note === note)) {
        open.note = note;
        continue;
      }
      if (open) open.__end_at = seq;
      open = op === 'D' ? null : { k, line_no, v, note, __start_at: seq, __end_at: null };
      if (open) rows.push(open);
    }
  }
  return scd_type === 2
    ? rows
    : rows.filter((row) => row.__end_at === null).map(({ __start_at, __end_at, ...row }) => row);
}

test('any shuffle, batching, repetition and chunking gives the table of the plain rule', async () => {
  const columns = {
    k: 'STRING',
    line_no: 'INT',
    v: 'STRING',
    note: 'STRING',
    op: 'STRING',
    _version: 'INT',
    seq: 'LONG',
  };
  const delivery = fc.record({ batch: fc.nat(3), place: fc.nat(1000) });
  const event = fc.record({
    k: fc.constantFrom('x', "o'y"),
    line_no: fc.nat(1),
    v: fc.constantFrom('a', 'b', null),
    note: fc.constantFrom('n', null),
    op: fc.constantFrom('U', 'U', 'I', 'D'),
    _version: fc.constantFrom(1, 2, null),
    seq: fc.integer({ min: -3, max: 9 }),
    source: fc.constantFrom('a', 'b'),
    deliveries: fc.array(delivery, { minLength: 1, maxLength: 2 }),
  });
  const kinds = fc.record({
    scd_type: fc.constantFrom(2, 2, 1),
    track_history_except_columns: fc.subarray(['note']),
    sequence_by: fc.constantFrom(['seq'], ['seq', '_version']),
    ignore_null_updates: fc.boolean(),
  });
  // Events that agree in all of these would stop the run.
  const selector = ({ k, line_no, seq, _version, source }) => [k, line_no, seq, _version, source].join();
  const events = fc.uniqueArray(event, { minLength: 1, maxLength: 60, size: 'max', selector });

  const property = fc.asyncProperty(
    events,
    kinds,
    fc.constantFrom(150, 400, 2 ** 20),
    async (events, kind, chunkSizeBytes) => {
      const target = {
        sources: ['a', 'b'],
        keys: ['k', 'line_no'],
        delete_condition: "op = 'D'",
        except_columns: ['_version'],
      };
      const box = new Histories(columns, { ...target, ...kind });
      const sent = events.flatMap((event) => event.deliveries.map((delivery) => ({ ...event, ...delivery })));
      for (const [batch, rows] of Map.groupBy(
        sent.sort((a, b) => a.place - b.place),
        (event) => event.batch,
      )) {
        const files = {};
        for (const row of rows) {
          files[`${row.source}/${batch}.csv`] ??= `${Object.keys(columns)}\n`;
          files[`${row.source}/${batch}.csv`] += `${Object.keys(columns).map((name) => row[name])}\n`;
        }
        expect(await box.load(files, { chunkSizeBytes })).toMatchObject({ status: 'succeeded', accepted: rows.length });
      }

      const table = await box.query('FROM history');
      const spelt = (rows) => rows.map((row) => JSON.stringify(row)).sort();
      expect(spelt(table)).toEqual(spelt(reference(events, kind)));
      for (const versions of Map.groupBy(table, ({ k, line_no }) => `${k} ${line_no}`).values()) {
        expect(versions.filter((version) => (version.__end_at ?? null) === null).length).toBeLessThanOrEqual(1);
        const periods = versions
          .map((row) => [row.__start_at ?? 0, row.__end_at ?? Infinity])
          .sort((a, b) => a[0] - b[0]);
        expect(periods.filter(([start, end], n) => end <= start || end > (periods[n + 1]?.[0] ?? Infinity))).toEqual(
          [],
        );
      }
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 15, endOnFailure: true });
});

test('an imported history and the events since give the table of all events, in any order', async () => {
  const columns = { k: 'STRING', line_no: 'INT', v: 'STRING', note: 'STRING', op: 'STRING', seq: 'LONG' };
  const event = fc.record({
    k: fc.constantFrom('x', 'y'),
    line_no: fc.constant(0),
    v: fc.constantFrom('a', 'b', null),
    note: fc.constantFrom('n', null),
    op: fc.constantFrom('U', 'U', 'U', 'D'),
    seq: fc.nat(14),
  });
  const events = fc.uniqueArray(event, { selector: ({ k, seq }) => k + seq, minLength: 8, maxLength: 24 });
  const asCsv = (names, rows) => `${names}\n${rows.map((row) => `${names.map((name) => row[name])}\n`).join('')}`;

  const property = fc.asyncProperty(events, fc.boolean(), fc.nat(2), async (events, ignore_null_updates, place) => {
    const kind = { scd_type: 2, track_history_except_columns: [], sequence_by: ['seq'], ignore_null_updates };
    const box = new Histories(columns, { keys: ['k', 'line_no'], delete_condition: "op = 'D'", ...kind });
    const old = reference(
      events.filter(({ seq }) => seq < 8),
      kind,
    );
    // The new feed starts before the old job stops, so some events are in both.
    const batches = [0, 1].map((half) => events.filter(({ seq }) => seq >= 6 && seq % 2 === half));
    const loads = batches.map((rows, n) => () => box.load({ [`a/${n}.csv`]: asCsv(Object.keys(columns), rows) }));
    const takeOver = () => box.takeOver('old.csv', asCsv(['k', 'line_no', 'v', 'note', '__start_at', '__end_at'], old));
    for (const load of loads.toSpliced(place, 0, takeOver))
      expect(await load()).toMatchObject({ status: 'succeeded', rejected: 0 });

    const spelt = (rows) => rows.map((row) => JSON.stringify(row)).sort();
    expect(spelt(await box.query('FROM history'))).toEqual(spelt(reference(events, kind)));
  });
  await fc.assert(property, seeded(4));
});

test.each([
  ['an ordinary run', {}],
  ['a rebuild', { rebuild: true }],
])('%s that dies at any write to the tables is finished by the next', async (_, options) => {
  for (let doomed = 0, hasDied = true; hasDied; doomed++) {
    const box = new Histories(SIMPLE, { delete_condition: 'gone' });
    await box.load({ 'a/1.csv': csv('A@5 A@15') });
    let moments = 0;
    const mayDie = () => {
      if (moments++ === doomed) throw new Error('Died.');
    };
    const wrap = intercepting(async (write, _, proceed) => {
      if (!write.startsWith('warehouse') || write === 'warehouse.dropStaged') return proceed();
      mayDie();
      return proceed().finally(mayDie);
    });
    hasDied = (await box.load({ 'a/2.csv': csv('B@12 -@20') }, { wrap, ...options })).status === 'failed';
    expect(hasDied || doomed >= 4).toBe(true);
    await box.load();
    expect(await box.history()).toEqual([
      ['1', 'A', 5, 12],
      ['1', 'A', 15, 20],
      ['1', 'B', 12, 15],
    ]);
    expect(await box.rows('SELECT count(*) FROM history__events')).toEqual([[4]]);
  }
});
