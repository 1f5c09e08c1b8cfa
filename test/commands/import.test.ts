import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { curate } from '../../functions/curate/job.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { loadEveryType } from '../support/every-type.ts';
import { Histories } from '../support/histories.ts';
import { writeRows } from '../support/parquet.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const COLUMNS = { k: 'STRING', v: 'STRING', seq: 'INT' };
const versions = (...rows) => `k,v,__START_AT,__END_AT\n${rows.join('\n')}\n`;
const report = async (box, ...args) => JSON.parse((await box.cli(...args, '--json')).stdout);
const fixture = (name) => `${import.meta.dirname}/../fixtures/delta/${name}/t`;

describe('a history', () => {
  test('equals its source, empty text and microseconds included, and late events repair it', async () => {
    const box = new Histories(
      { k: 'STRING', v: 'STRING', n: 'DECIMAL(20,2)', op: 'STRING', seq: 'TIMESTAMP' },
      { delete_condition: "op = 'D'" },
    );
    const at = (micros) => `TIMESTAMPTZ '2020-01-01 00:00:00.00000${micros}+00'`;
    await writeRows(
      box,
      'old/part-0.parquet',
      `
      FROM (VALUES ('A', '', 123456789012345678.91, ${at(1)}, ${at(3)}), ('A', NULL, 1, ${at(3)}, ${at(5)}),
        ('A', ' NULL ', 1, ${at(7)}, NULL)) AS old(K, v, n, __START_AT, __END_AT)`,
    );
    const command = ['import', 'History', 'old', '--metadata', 'metadata.json'];
    expect(await report(box, ...command)).toMatchObject({ imported: 'history', read: 3, accepted: 3, warnings: [] });
    expect((await box.cli('compare', 'history', 'old')).status).toBe(0);
    expect(await report(box, ...command)).toMatchObject({ status: 'skipped' });

    await box.load({ 'a.csv': 'k,v,n,op,seq\nA,late,1,U,2020-01-01 00:00:00.000004\n' }, { rebuild: true });
    expect(await box.rows('SELECT v, microsecond(__start_at), microsecond(__end_at) FROM history ORDER BY 2')).toEqual([
      ['', 1, 3],
      [null, 3, 4],
      ['late', 4, 5],
      [' NULL ', 7, null],
    ]);
  });

  test.each([30, 2 ** 20])(
    'has overlapping and empty versions rejected, and copies skipped (chunks of %i)',
    async (chunkSizeBytes) => {
      const box = new Histories(COLUMNS);
      const old = versions(
        ...['A,long,1,9', 'A,inner,2,3', 'A,inner too,5,6', 'A,after,9,'],
        ...['B,open,1,', 'B,later,5,7', 'C,one,1,', 'C,one,1,', 'D,empty,4,4', 'D,no start,,4', ',no key,1,'],
      );
      expect(await box.takeOver('old.csv', old, { chunkSizeBytes })).toMatchObject({
        read: 11,
        accepted: 2,
        skipped: 1,
      });
      expect((await box.rejects()).map(({ line, reason }) => [line, reason])).toEqual([
        ...[2, 3, 4, 6, 7].map((line) => [line, 'The version overlaps another of its key']),
        [10, 'The version does not end after its start'],
        [11, 'history.__start_at is null'],
        [12, 'history.k is null'],
      ]);
      expect(await box.history()).toEqual([
        ['A', 'after', 9, null],
        ['C', 'one', 1, null],
      ]);
    },
  );

  test('merges neighbours that differ in nothing tracked, and counts them', async () => {
    const box = new Histories({ ...COLUMNS, note: 'STRING' }, { track_history_except_columns: ['note'] });
    const run = await box.takeOver(
      'old.csv',
      'k,v,note,__start_at,__end_at\nA,x,1,1,2\nA,x,2,2,3\nA,x,3,3,4\nA,x,4,5,\n',
    );
    expect(run.warnings).toEqual([expect.stringMatching(/^2 versions differed from the next in nothing/)]);
    expect(await box.history()).toEqual([
      ['A', 'x', '3', 1, 4],
      ['A', 'x', '4', 5, null],
    ]);
  });

  test('may come in pieces and after newer events, and a path that comes again replaces what it gave', async () => {
    const box = new Histories(COLUMNS);
    await box.load({ 'a.csv': 'k,v,seq\nA,event,1\nA,newer,9\n' });
    await box.takeOver('2020.csv', versions('A,loses,1,3', 'B,stray,1,'));
    await box.takeOver('2021.csv', versions('A,second,3,'));
    const again = await box.takeOver('2020.csv', versions('A,loses,1,3'));
    expect(await box.history()).toEqual([
      ['A', 'event', 1, 3],
      ['A', 'newer', 9, null],
      ['A', 'second', 3, 9],
    ]);
    await box.rollBack(scd2, again);
    expect(await box.history()).toContainEqual(['B', 'stray', 1, null]);
  });

  test('keeps the nulls of its versions where events are partial, and reads a compound start', async () => {
    const box = new Histories(
      { ...COLUMNS, w: 'STRING', lsn: 'INT' },
      { ignore_null_updates: true, sequence_by: ['seq', 'lsn'] },
    );
    const period = (seq) => ({ seq, lsn: 99 });
    const old = [
      { k: 'A', v: 'x', w: 'y', __START_AT: period(1), __END_AT: period(2) },
      { k: 'A', w: 'y', __START_AT: period(2) },
    ];
    await box.takeOver('old.json', JSON.stringify(old));
    await box.load({ 'a.csv': 'k,v,w,seq,lsn\nA,tie,,1,1\nA,,z,3,1\n' });
    expect(await box.rows('FROM history ORDER BY __start_at')).toEqual([
      ['A', 'tie', 'y', 1, 2],
      ['A', null, 'y', 2, 3],
      ['A', null, 'z', 3, null],
    ]);
  });

  test('of type 1 loses to any event, unless it says that it is newer', async () => {
    const box = new Histories(COLUMNS, { scd_type: 1 });
    await box.takeOver('old.csv', 'k,v,seq\nA,old,\nB,newest,9\nC,one,\nC,two,\n');
    expect((await box.rejects()).map(({ reason }) => reason)).toEqual(Array(2).fill('Another row has this key'));
    await box.load({ 'a.csv': 'k,v,seq\nA,event,-5\nB,event,5\n' });
    expect(await box.history()).toEqual([
      ['A', 'event'],
      ['B', 'newest'],
    ]);
  });

  test.each([
    ['old.csv', 'k,__start_at\nA,1\n', /lacks the columns v, __end_at/],
    [
      'old.csv',
      'k,v,tier,fee,__start_at,__end_at\nA,x,1,1,1,\n',
      /has tier, fee, which history has no column for.*--ignore/,
    ],
    ['old.json', '{"k":"A","v":"x","__start_at":1,"__end_at":2}\n{"k":"B","tier":1,"__start_at":1}', /has tier, which/],
  ])('whose columns do not fit names them (%s: %s)', async (path, text, message) => {
    const box = new Histories(COLUMNS);
    expect((await box.takeOver(path, text)).error).toMatch(message);
    if (text.includes('tier'))
      expect(await box.takeOver(path, text, { ignore: ['TIER', 'fee'] })).toMatchObject({ status: 'succeeded' });
  });
});

describe("curate's table", () => {
  const columnsOf = async (box) =>
    Object.fromEntries(await box.rows('SELECT column_name, column_type FROM (DESCRIBE out_s.t)'));
  const upsert = (box, records, query, options) =>
    box.run(curate, box.write('in/new.json', JSON.stringify(records)), {
      ...{
        source_table_name: 't',
        source_level: 'in',
        destination_level: 'out',
        schema: 's',
        incremental: 'y',
        pkey: 'id',
      },
      flatten_instructions: [{ destination_tablename: 't', flatten_command: query }],
      ...options,
    });

  test('comes back from an export with every type, and only while it is empty', async () => {
    const [old, box] = [new Sandbox(), new Sandbox()];
    await loadEveryType(old);
    await old.cli('export', 'out_s.t', 'out');
    const command = ['import', 'out_s.t', old.path('out')];
    expect(await report(box, ...command, '--dry-run')).toMatchObject({ read: 1, schemaChanges: [{ created: true }] });
    const { runId } = await report(box, ...command);
    expect(await columnsOf(box)).toEqual(await columnsOf(old));
    expect(await box.query('FROM out_s.t')).toEqual(await old.query('FROM out_s.t'));
    expect(await box.cli(...command)).toMatchObject({ status: 1, stderr: expect.stringContaining('out_s.t has rows') });
    await box.cli('rollback', runId);
    expect(await report(box, ...command)).toMatchObject({ status: 'succeeded' });
  });

  test('equals a Delta table with deletion vectors, mapped columns and partitions', async () => {
    const box = new Sandbox();
    expect((await report(box, 'import', 'out_s.t', fixture('mapped'), '--chunk-size', '300')).read).toBeGreaterThan(10);
    expect((await box.cli('compare', 'out_s.t', fixture('mapped'))).status).toBe(0);
  });

  test('takes in Parquet files that differ, with their folders, and names a clash', async () => {
    const box = new Sandbox();
    await writeRows(box, 'old/Day=2026-01-02/a.parquet', "SELECT 1 AS ID, {'Qty': 1} AS item, 'x' AS junk");
    await writeRows(
      box,
      'old/Day=2026-01-03/b.parquet',
      "SELECT true AS rush, 5000000000 AS id, {'sku': 's', 'qty': 2} AS item",
    );
    await box.cli('import', 'out_s.t', 'old', '--ignore', 'junk');
    expect(await box.query('FROM out_s.t ORDER BY id')).toEqual([
      { id: 1, item: { qty: 1, sku: null }, rush: null, day: '2026-01-02' },
      { id: 5000000000, item: { qty: 2, sku: 's' }, rush: true, day: '2026-01-03' },
    ]);
    await writeRows(box, 'old/c.parquet', "SELECT 'x' AS id");
    expect((await box.cli('import', 'out_s.u', 'old')).stderr).toContain('have id as bigint and as string');
  });

  test.each(['40', '100000'])('gets from CSV only the types that lose nothing (chunks of %s)', async (size) => {
    const box = new Sandbox();
    const rows = [
      '1,007,1,12345678901234567891,true,2026-01-01,',
      '2,8,2.50,1.5,FALSE,2026-01-02T10:00:00.000001+01:00,',
      '3,short',
    ];
    box.write('old.csv', `Id,zip,fee,account,rush,at,none\n${rows.join('\n')}\n`);
    expect(await report(box, 'import', 'out_s.t', 'old.csv', '--chunk-size', size)).toMatchObject({
      accepted: 2,
      rejected: 1,
    });
    expect(await box.rows('FROM out_s.t ORDER BY id')).toEqual([
      [1, '007', 1, '12345678901234567891', true, '2026-01-01T00:00:00Z', null],
      [2, '8', 2.5, '1.5', false, '2026-01-02T09:00:00.000001Z', null],
    ]);
    box.write('bare.csv', '1,a\n2,b\n');
    expect((await box.cli('import', 'out_s.u', 'bare.csv')).stderr).toContain('--columns');
    expect(await report(box, 'import', 'out_s.u', 'bare.csv', '--columns', 'id,v')).toMatchObject({ accepted: 2 });
  });

  test('from JSON has its times as text until an upsert gives them their type', async () => {
    const box = new Sandbox();
    box.write(
      'old.json',
      '{"id":1,"at":"2026-01-01T10:00:00.500Z","v":"stored"}\n{"id":2,"at":"2026-01-01T10:00:00Z"}\n{"id":\n',
    );
    expect(await report(box, 'import', 'out_s.t', 'old.json')).toMatchObject({ accepted: 2, rejected: 1 });
    const records = [1, 2].map((id) => ({ id, at: '2026-01-01T11:00:00.25+01:00', v: 'new' }));
    await upsert(box, records, 'select id, timestamp(at) as at, v from json', { watermark: 'at' });
    expect(await box.rows('SELECT id, v, millisecond("at") FROM out_s.t ORDER BY id')).toEqual([
      [1, 'stored', 500],
      [2, 'new', 250],
    ]);
  });
});

describe("mismo's tables", () => {
  const META = 'event_id,loan_id,amendment_type,effective_date,new_rate,payload_hash,run_id\n';
  const row = (id, rate = 4.5) => `${id},LN1,RATE_CHANGE,2026-03-01,${rate},theirs,old\n`;

  test('take the rows as they are, and their event ids count as seen', async () => {
    const box = new Sandbox();
    await box.run(mismo, box.write('first.dat', event('MINE')));
    box.write(
      'meta.csv',
      META + row('SAME') + row('TWICE', 1) + row('TWICE') + row('OTHER', 9) + row('MINE') + row(''),
    );
    expect(await report(box, 'import', 'event_meta', 'meta.csv')).toMatchObject({
      accepted: 4,
      skipped: 1,
      rejected: 1,
      warnings: [expect.stringContaining('has prior_rate or new_term_months')],
    });
    box.write('xml.json', JSON.stringify({ event_id: 'DOCUMENTED', xml_text: '<OLD/>' }));
    await box.cli('import', 'xml_out_record', 'xml.json');

    const ids = ['SAME', 'TWICE', 'OTHER', 'DOCUMENTED', 'NEW'];
    const run = await box.run(mismo, box.write('again.dat', ids.map((id) => event(id)).join('')));
    expect(run).toMatchObject({ accepted: 1, skipped: 3, rejected: 1 });
    expect(await box.rejects()).toMatchObject([{ line: 3, reason: 'Conflicting duplicate event_id' }]);
    expect(Object.keys(box.files('home/mismo'))).toHaveLength(2);
  });

  test('do not get the rows of one path twice, whatever its files are called', async () => {
    const box = new Sandbox();
    for (const name of ['a', 'b']) {
      rmSync(box.path('old'), { recursive: true, force: true });
      box.write(`old/${name}.csv`, `event_id,payload\nE1,{}\n,${name}\n`);
      await box.cli('import', 'kafka_event', name === 'a' ? 'old' : './old/');
    }
    expect(await box.rows('SELECT event_id, payload FROM kafka_event ORDER BY 1')).toEqual([
      ['E1', '{}'],
      [null, 'b'],
    ]);
  });
});

test.each([
  [['branch_summary_report', 'old.csv'], /not among the tables that can be imported \(.*event_meta.*--metadata/],
  [['other', 'old.csv', '--metadata', 'metadata.json'], /can be imported \(history\)/],
  [['event_meta', 'nowhere'], /nowhere/],
  [['event_meta', 's3://bucket/old/'], /only with --env/],
])('import %s exits with 2', async (args, message) => {
  const box = new Histories(COLUMNS);
  box.write('old.csv', 'a\n1\n');
  expect(await box.cli('import', ...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
