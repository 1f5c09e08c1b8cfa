import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scd2 } from '../../functions/scd2/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { jsonLines } from '../support/pipelines.ts';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';
import { seeded } from '../support/seeded.ts';

/** The source `full` sends snapshots, and `changes` sends events. */
function entity(target) {
  const box = new Sandbox();
  const change = ({ sources }) => Object.assign(sources.full, { snapshot: true });
  const conditions = { delete_condition: "op = 'D'", truncate_condition: "op = 'T'" };
  const columns = { k: 'INT', v: 'INT', op: 'STRING', seq: 'INT' };
  box.write('m.json', metadataFor(columns, { sources: ['full', 'changes'], change, ...conditions, ...target }));
  const load = (name, rows, options) => {
    const files = { [name]: `k,v,op,seq\n${rows.map((row) => `${row}\n`).join('')}` };
    return box.run(scd2, box.writeAll('in', files), { metadata: 'm.json', ...options });
  };
  return { box, load, history: () => box.rows('FROM history ORDER BY ALL') };
}

function fileOf({ kind, rows }, seq) {
  const events = Object.entries(rows).map(([k, v]) => [k, v, kind === 'delete' ? 'D' : 'U', seq]);
  return [
    `${kind === 'snapshot' ? 'full' : 'changes'}/${seq}.csv`,
    kind === 'truncate' ? [['', '', 'T', seq]] : events,
  ];
}

/** Each file has a sequence of its own, which is its position. */
function modelOf(files) {
  const versions = [];
  for (const [seq, { kind, rows }] of files.entries()) {
    for (const k of range(3)) {
      const current = versions.find((version) => version[0] === k && version[3] === null);
      const isTouched = kind === 'snapshot' || kind === 'truncate' || k in rows;
      const value = kind === 'snapshot' || kind === 'update' ? rows[k] : undefined;
      if (!isTouched || current?.[1] === value) continue;
      if (current) current[3] = seq;
      if (value !== undefined) versions.push([k, value, seq, null]);
    }
  }
  return versions;
}

test('snapshots, truncates and events give the history of a plain model, in any order of arrival', async () => {
  const file = fc.record({
    kind: fc.constantFrom('snapshot', 'snapshot', 'update', 'update', 'delete', 'truncate'),
    rows: fc.dictionary(fc.constantFrom('0', '1', '2'), fc.nat(1), { minKeys: 1 }),
    arrival: fc.nat(),
  });
  const property = fc.asyncProperty(
    fc.array(file, { minLength: 4, maxLength: 6 }),
    fc.boolean(),
    async (files, isType1) => {
      const { load, history } = entity({ scd_type: isType1 ? 1 : 2 });
      for (const [seq, each] of [...files.entries()].sort(([, a], [, b]) => a.arrival - b.arrival))
        expect((await load(...fileOf(each, seq))).failure).toBeUndefined();
      const current = modelOf(files).flatMap(([k, v, , end]) => (end === null ? [[k, v]] : []));
      expect((await history()).map(String).sort()).toEqual((isType1 ? current : modelOf(files)).map(String).sort());
    },
  );
  await fc.assert(property, seeded(5));
});

test('snapshots that come in order, with events between them, give the same', async () => {
  const { load, history } = entity({ truncate_condition: null });
  const files = [
    { kind: 'snapshot', rows: { 0: 0, 1: 0, 2: 0 } },
    { kind: 'snapshot', rows: { 0: 0, 1: 1 } },
    { kind: 'delete', rows: { 0: 0 } },
    { kind: 'update', rows: { 2: 1 } },
    { kind: 'snapshot', rows: { 0: 0, 1: 1 } },
    { kind: 'snapshot', rows: { 0: 0, 1: 1 } },
  ];
  for (const [seq, file] of files.entries()) {
    await load(...fileOf(file, seq));
    expect((await history()).map(String).sort()).toEqual(
      modelOf(files.slice(0, seq + 1))
        .map(String)
        .sort(),
    );
  }
});

test('half a snapshot, and one with a bad row, change nothing', async () => {
  const { load, history } = entity();
  const snapshot = (seq, keys) => range(keys).map((k) => [k, 1, 'U', seq]);
  await load('full/1.csv', snapshot(1, 200));
  const before = await history();
  expect((await load('full/2.csv', snapshot(2, 100))).error).toContain('would delete 100 of 200 keys');
  expect((await load('full/2.csv', [...snapshot(2, 199), [199, 'x', 'U', 2]])).error).toContain('must be whole');
  expect(await history()).toEqual(before);
  await load('full/2.csv', snapshot(2, 100), { maxDeleted: '50%' });
  expect((await history()).filter((version) => version[3] === 2)).toHaveLength(100);
});

test('a truncate is taken back by a reprocess, and outlasts a rebuild', async () => {
  const { load, history } = entity();
  const rows = [
    [0, 1, 'U', 1],
    [5, 1, 'U', 1],
  ];
  await load('changes/1.csv', [...rows, ['', '', 'T', 2]]);
  await load('changes/1.csv', [...rows, ['', '', 'T', 2]], { rebuild: true });
  expect((await history()).map(String)).toEqual(['0,1,1,2', '5,1,1,2']);
  await load('changes/1.csv', rows, { reprocess: true });
  expect((await history()).map(String)).toEqual(['0,1,1,', '5,1,1,']);
});

test("Debezium's truncate closes what came before it in the same millisecond, and not what came after", async () => {
  const box = new Sandbox();
  const event = (op, id, lsn) => ({ op, ...(id && { after: { id, holder: 'x' } }), source: { ts_ms: 1.8e12, lsn } });
  for (const [n, events] of [[event('t', null, 2)], [event('c', 1, 1), event('c', 2, 3)]].entries()) {
    const folder = box.writeAll('in', { [`policies/${n}.jsonl`]: jsonLines(...events) });
    expect(
      (await box.run(scd2, folder, { metadata: bundled('templates/scd2/debezium.json') })).failure,
    ).toBeUndefined();
  }
  expect(await box.rows('SELECT policy_id FROM policy_history')).toEqual([[2]]);
});

test("DMS's folder loads as it lands, and a file that is neither source's stops the run", async () => {
  const box = new Sandbox();
  const options = { metadata: bundled('templates/scd2/dms.json') };
  expect(await box.run(scd2, bundled('events/dms'), options)).toMatchObject({ read: 5, accepted: 5 });
  expect(await box.rows('SELECT claim_id, status FROM claim_history WHERE __end_at IS NULL ORDER BY 1')).toEqual([
    [41, 'approved'],
    [43, 'open'],
  ]);
  const stray = box.writeAll('in', { 'claims/other.csv': 'I,2026-03-02 00:00:00,44,open,1\n' });
  expect((await box.run(scd2, stray, options)).error).toContain('matches none of LOAD*.csv, 2*.csv');
});
