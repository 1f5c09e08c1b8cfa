import { describe, expect, test } from 'vitest';
import { curate } from '../../functions/curate/job.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { pipeline } from '../../functions/pipeline/job.ts';
import { publish } from '../../functions/publish/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { sbdl } from '../../functions/sbdl/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { account, address, contractFiles, DAY, party } from '../support/contracts.ts';
import { countsOf, filesHolding } from '../support/erasure.ts';
import { dyingFrom, failing, intercepting } from '../support/faults.ts';
import { jsonLines, Pipelines } from '../support/pipelines.ts';
import { Published } from '../support/published.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';

/** It is in every field of one subject, and in nothing else. */
const MARK = 'Zqx';
const ID = `${MARK}-1`;

const LISTED = {
  event_meta: 'loan_id',
  history: 'k',
  's_x.latest': 'id',
  's_x.plain': 'id',
  sbdl_files_contracts: 'account_id',
  listed: 'k',
  raw: 'k',
  current: 'k',
  loans: 'loan_id',
};

const PIPELINE = `
  CREATE STREAMING TABLE raw (CONSTRAINT known EXPECT (seq > 0) ON VIOLATION DROP ROW)
  AS SELECT k, v, seq FROM STREAM read_files('/in', format => 'csv');
  CREATE STREAMING TABLE current FLOW AUTO CDC FROM STREAM raw KEYS (k) SEQUENCE BY seq STORED AS SCD TYPE 2;
  CREATE STREAMING TABLE loans AS SELECT event_id, loan_id, source_system FROM STREAM event_meta;
  CREATE MATERIALIZED VIEW total AS SELECT count(*) AS n FROM raw`;

/** A home in which every job loads the subject and one other. */
class Everything extends Sandbox {
  constructor() {
    super();
    this.writeAll('.', {
      'metadata.json': metadataFor({ k: 'STRING', v: 'STRING', seq: 'INT' }),
      'template.xml': '<E>{{LOAN_ID}} {{SOURCE_SYSTEM}}</E>',
      'definition.json': JSON.stringify({
        tables: { t: { key: 'k', columns: { k: 'STRING', v: 'STRING' } } },
        reports: { listed: 'listed.sql', counted: 'counted.sql' },
      }),
      'listed.sql': 'select k, v from t',
      'counted.sql': 'select count(*) as n from t',
      'etl.sql': PIPELINE,
      'environments.json': JSON.stringify({ local: { subjects: { customer: LISTED } } }),
    });
  }

  /** By job: a function that makes its run on the input of a day. */
  loads(day) {
    const [own, other] = [`${MARK}${day}`, `Lund${day}`];
    const csv = `k,v,seq\n${ID},${own},${day}\nK2,${other},${day}\n${ID},${own},-${day}\n${ID},${own},1,${own}\n`;
    const folder = (name, files) => this.writeAll(`in/${name}`, files);
    const curated = (table, more) => (options) =>
      this.run(
        curate,
        folder('json', {
          [`${day}.json`]: [
            jsonLines({ id: ID, at: day, v: own, l: day > 1 ? [] : [own] }),
            jsonLines({ id: 'K2', at: day, v: other, l: [1] }),
            `{"id": "${ID}", ${own}\n`,
          ].join(''),
        }),
        {
          ...{
            source_level: 'in',
            destination_level: 's',
            schema: 'x',
            source_table_name: 't',
            incremental: 'y',
            pkey: 'id',
          },
          flatten_instructions: [
            { destination_tablename: table, flatten_command: 'select id, at, v, explode(l) as item from json' },
          ],
          ...more,
          ...options,
        },
      );
    const lines = [
      event(`E${day}${MARK}`, { source_system: own }, { loan: ID }),
      event(`R${day}${MARK}`, { source_system: own, new_rate: null }, { loan: ID }),
      event(`E${day}`, { source_system: other }, { loan: 'K2' }),
      `${ID} ${own}\n`,
    ];
    const accounts = [account(ID, { title1: own }), account('K2', { title1: other })];
    return {
      mismo: (options) =>
        this.run(mismo, folder('mismo', { [`${day}.dat`]: lines.join('') }), {
          ...{ template: 'template.xml', xml: day === 1 ? 'files' : 'bundle', out: this.path('xml') },
          ...options,
        }),
      scd2: (options) =>
        this.run(scd2, folder('scd2', { [`a/${day}.csv`]: csv }), { metadata: 'metadata.json', ...options }),
      latest: curated('latest', { watermark: 'at' }),
      plain: curated('plain'),
      sbdl: (options) =>
        this.run(
          sbdl,
          folder('sbdl', contractFiles(accounts, [party(ID, { id: own })], [address(own, { city: own })])),
          { loadDate: DAY, changes: true, ...options },
        ),
      regulatory: (options) =>
        this.run(regulatory, folder('bank', { 't.csv': `k,v\n${ID},${own}\nK2,${other}\n` }), {
          definition: 'definition.json',
          ...options,
        }),
      pipeline: (options) =>
        this.run(pipeline, [], {
          pipeline: 'etl.sql',
          path: { '/in': folder('etl', { [`${day}.csv`]: csv }) },
          ...options,
        }),
      publish: (options) =>
        this.run(publish, [], { table: 'listed', key: 'v', eventType: 'Row', changes: true, ...options }),
    };
  }

  async loadAll(day, options = {}) {
    const runs = {};
    for (const [job, load] of Object.entries(this.loads(day))) {
      runs[job] = await load(options);
      expect(runs[job].failure, job).toBeUndefined();
    }
    return runs;
  }

  /** Every table's rows, but for the subject's. */
  async othersRows() {
    const tables = (await this.query('SHOW TABLES')).map(({ name }) => name);
    const rows = {};
    for (const table of tables)
      rows[table] = (await this.query(`FROM ${table} ORDER BY ALL`))
        .map((row) => JSON.stringify(row))
        .filter((row) => !row.includes(MARK) && !/payload":""/.test(row));
    return rows;
  }

  async marked() {
    return (await filesHolding(this.folder, MARK)).filter((path) => !path.startsWith('in/'));
  }

  command(...args) {
    return this.cli(...args, '--config', 'environments.json');
  }
}

test('a subject leaves every file of every job, and no replay brings it back', async () => {
  const box = new Everything();
  const first = await box.loadAll(1);
  const second = await box.loadAll(2);
  await box.rollBack(sbdl, second.sbdl);
  await box.rollBack(curate, second.plain);
  const third = box.loads(3);
  await third.mismo({ dryRun: true });
  await third.mismo();
  await third.mismo({ reprocess: true, since: box.lastRun.runId });
  await third.regulatory({ wrap: failing(/warehouse.replace/, new RangeError(`at ${ID}`)) });
  await third.scd2({ wrap: dyingFrom(/warehouse.upsert/) }).catch(() => undefined);
  await third.latest({ wrap: dyingFrom(/validate-records/) }).catch(() => undefined);

  const before = await box.marked();
  for (const place of ['tables', 'rejects', 'work', 'dry-runs', 'topics', 'runs'])
    expect(before.join(' '), place).toContain(`home/${place}/`);
  const dry = JSON.parse((await box.command('erase', 'customer', ID, '--dry-run', '--json')).stdout);
  expect([dry.status, await box.marked()]).toEqual(['succeeded', before]);

  const { status, stdout, stderr } = await box.command('erase', 'customer', ID, '--json');
  expect([status, await box.marked(), stdout + stderr]).toEqual([0, [], expect.not.stringContaining(MARK)]);
  const receipt = JSON.parse(stdout);
  // Each day has two lines of the subject's, and the reprocess has added the first two days' again.
  expect(countsOf(receipt, 'rows')).toMatchObject({
    event_meta: 3,
    kafka_event: 10,
    reject_record: 5,
    listed: 1,
    loans: 2,
  });
  expect(countsOf(receipt, 'documents')).toEqual({ [box.path('xml')]: 3 });
  expect(countsOf(dry, 'documents')).toEqual(countsOf(receipt, 'documents'));
  expect(receipt.outOfReach).toEqual(
    expect.arrayContaining([
      { what: 'input', name: box.path('in/mismo/2.dat') },
      { what: 'possible input', name: box.path('in/bank/t.csv') },
      { what: 'table', name: 'total' },
      { what: 'table', name: 'counted' },
    ]),
  );
  // The run that was killed in its commit has been finished.
  expect(await box.rows('SELECT v FROM history ORDER BY v')).toEqual([['Lund1'], ['Lund2'], ['Lund3']]);
  expect((await box.rollBack(mismo, first.mismo)).failure.message).toMatch(
    /the erasure .* has removed the older versions/,
  );

  const replayed = await box.loadAll(3, { force: true });
  const counts = (run) => [run.accepted, run.rejected, run.skipped];
  expect([replayed.mismo, replayed.scd2, replayed.sbdl, replayed.plain].map(counts)).toEqual([
    [0, 3, 9],
    [3, 3, 6],
    [1, 0, 1],
    [5, 3, 1],
  ]);
  expect(replayed.sbdl.changes).toEqual({ inserts: 0, updates: 1, deletes: 0 });
  expect(await box.rows('SELECT event_id FROM loans ORDER BY 1')).toEqual([['E1'], ['E2'], ['E3']]);
  const again = box.loads(3);
  const old = box.write('in/old.csv', `k,v,__START_AT,__END_AT\n${ID},${MARK},-9,-8\nK3,Moss,-9,-8\n`);
  const oldEvents = box.write('in/events.csv', `event_id,loan_id\n${MARK},${ID}\nE0,K3\n`);
  for (const run of [
    await again.scd2({ rebuild: true, reprocess: true, since: first.scd2.runId }),
    await again.pipeline({ fullRefreshAll: true }),
    await box.run(scd2, old, { metadata: 'metadata.json', importing: { table: 'history' } }),
    await box.run(mismo, oldEvents, { importing: { table: 'event_meta' } }),
  ])
    expect([run.status, run.skipped > 0], run.job + run.error).toEqual(['succeeded', true]);
  expect(await box.marked()).toEqual([]);
});

test("every other subject's rows, documents and events stay, and the dry run has the same counts", async () => {
  const box = new Everything();
  await box.loadAll(1);
  await box.loadAll(2);
  const delivered = () =>
    [box.files('xml'), box.files('home/topics')]
      .flatMap(Object.values)
      .flatMap((text) => text.split('\n'))
      .filter((line) => line.includes('K2'))
      .sort();
  const before = [await box.othersRows(), delivered()];
  const dry = await box.erase(LISTED, [ID], { dryRun: true });
  const real = await box.erase(LISTED, [ID]);
  expect([await box.othersRows(), delivered()]).toEqual(before);
  expect([dry.erased, dry.outOfReach]).toEqual([real.erased, real.outOfReach]);
  expect((await box.loads(2).publish()).changes).toEqual({ inserts: 0, updates: 0, deletes: 0 });
});

describe('a history', () => {
  const COLUMNS = { k: 'STRING', holder: 'STRING', v: 'STRING', seq: 'INT' };

  async function loaded(events, target) {
    const box = new Sandbox();
    box.write('m.json', metadataFor(COLUMNS, target));
    let files = 0;
    box.load = (rows, options) =>
      box.run(scd2, box.writeAll('in', { [`a/${++files}.csv`]: `k,holder,v,seq\n${rows.join('\n')}\n` }), {
        metadata: 'm.json',
        ...options,
      });
    await box.load(events);
    return box;
  }
  const VERSIONS = 'SELECT k, holder, __start_at, __end_at FROM history ORDER BY ALL';

  test("keeps the periods of a key's other holders, also when it is worked out again", async () => {
    const box = await loaded(['P1,Lund,a,1', `P1,${ID},${MARK},5`, 'P1,Moss,c,9', `${MARK},${ID},${MARK},1`]);
    await box.erase({ history: 'holder' }, [ID]);
    const expected = [
      ['P1', 'Lund', 1, 5],
      ['P1', 'Moss', 9, null],
    ];
    expect([await box.rows(VERSIONS), await filesHolding(box.home, MARK)]).toEqual([expected, []]);
    await box.load(['P1,Moss,c,10'], { rebuild: true });
    expect(await box.rows(VERSIONS)).toEqual(expected);
  });

  test('loses the partial updates that name no holder', async () => {
    const box = await loaded(['P1,Lund,a,1', `P1,${ID},b,2`, `P1,,${MARK},3`, `P2,${ID},b,2`, `P2,,${MARK},3`], {
      ignore_null_updates: true,
    });
    await box.erase({ history: 'holder' }, [ID]);
    expect([await box.rows(VERSIONS), await filesHolding(box.home, MARK)]).toEqual([[['P1', 'Lund', 1, 2]], []]);
  });

  test('takes an id as text, and never as a pattern or as SQL', async () => {
    const ids = ['%', "o'x", 'a.c', '5'];
    const box = await loaded([...ids, '5%', 'abc', '05', '_'].map((k) => `${k},h,v,1`));
    const { unmatched } = await box.erase({ history: 'k' }, [...ids, 'ABC']);
    expect([unmatched, (await box.rows('SELECT k FROM history ORDER BY 1')).flat()]).toEqual([
      [5],
      ['05', '5%', '_', 'abc'],
    ]);
    expect(await box.load(['ABC,h,v,2', 'abc,h,w,2'])).toMatchObject({ accepted: 1, skipped: 1 });
  });

  test('is not stopped by an erased row of a snapshot that is bad, or that fails a check', async () => {
    const change = ({ sources }) => Object.assign(sources.a, { snapshot: true });
    const box = await loaded([`${ID},h,v,1`, 'K2,h,v,1'], { change });
    await box.erase({ history: 'k' }, [ID]);
    box.write(
      'checks.json',
      JSON.stringify([{ name: 'has v', table: 'history', expect: 'v is not null', onFailure: 'fail' }]),
    );
    const run = await box.load([`${ID},h,,2`, `${ID},h,v,x`, 'K2,h,w,2'], { checks: 'checks.json' });
    expect(run).toMatchObject({ status: 'succeeded', accepted: 1, rejected: 0, skipped: 2 });
  });

  test('does not report success while an old file remains', async () => {
    const box = await loaded([`${ID},h,v,1`, 'K2,h,v,1']);
    const deletesNothing = intercepting((name, [keys], proceed) =>
      name === 'store.remove' && /^tables/.test(keys[0]) ? Promise.resolve() : proceed(),
    );
    expect((await box.erase({ history: 'k' }, [ID], { wrap: deletesNothing })).failure.message).toMatch(
      /of history__events could not be deleted/,
    );
    expect((await box.load(['K3,h,v,1'])).status).toBe('succeeded');
    await box.erase({ history: 'k' }, [ID]);
    expect(await filesHolding(box.home, MARK)).toEqual([]);
  });
});

test.each([
  ['has read all rows', true],
  ['is behind', false],
])('a stream that %s passes over the erased ones, through two erasures', async (_, isUpToDate) => {
  const box = new Pipelines('CREATE STREAMING TABLE seen AS SELECT event_id FROM STREAM event_meta');
  const load = (day, loans) =>
    box.run(
      mismo,
      box.write(`${day}.dat`, loans.map((loan) => event(day + loan, { source_system: loan }, { loan })).join('')),
    );
  await load('a', [MARK, 'K2', 'K3']);
  await box.load();
  await load('b', [MARK, 'K2']);
  if (isUpToDate) await box.load();
  await box.erase({ event_meta: 'loan_id' }, ['K3']);
  const { outOfReach } = await box.erase({ event_meta: 'loan_id' }, [MARK]);
  expect(outOfReach).toContainEqual({ what: 'table', name: 'seen' });
  expect((await filesHolding(box.home, MARK)).filter((path) => !path.includes('/seen/'))).toEqual([]);

  await load('c', ['K2']);
  expect(await box.load()).toMatchObject({ read: isUpToDate ? 1 : 2 });
  expect((await box.sorted('seen')).flat().filter((id) => id.endsWith('K2'))).toEqual(['aK2', 'bK2', 'cK2']);
});

test.each([1, 8])("a run's bundles hold each other document once, after %i of 11 loans are erased", async (erased) => {
  const box = new Sandbox();
  const loans = range(11).map((n) => `L${n}`);
  const input = box.write('a.dat', loans.map((loan) => event(`E${loan}`, {}, { loan })).join(''));
  const template = box.write('t.xml', '<E>{{LOAN_ID}}</E>');
  await box.run(mismo, input, { template, xml: 'bundle', out: box.path('xml'), chunkSizeBytes: 200 });
  const bundles = () => Object.values(box.files('xml'));
  const before = bundles().length;
  await box.erase({ event_meta: 'loan_id' }, loans.slice(0, erased));
  expect(bundles().join('').match(/L\d+/g).sort()).toEqual(loans.slice(erased).sort());
  expect([before > 3, bundles().length]).toEqual([true, Math.min(before, 11 - erased)]);
});

test('a materialized view that is not listed is worked out again at the next run', async () => {
  const box = new Pipelines(`
    CREATE STREAMING TABLE seen AS SELECT loan_id FROM STREAM event_meta;
    CREATE MATERIALIZED VIEW total AS SELECT count(*) AS n FROM seen`);
  await box.run(mismo, box.write('a.dat', event('E1', {}, { loan: ID }) + event('E2')));
  await box.load();
  await box.erase({ seen: 'loan_id' }, [ID]);
  expect([(await box.load()).status, await box.sorted('total')]).toEqual(['succeeded', [[1]]]);
  expect((await box.update()).status).toBe('skipped');
});

test("a topic's files lose the events of deleted keys too, and keep those of a key that is another's now", async () => {
  const box = new Published();
  const rows = (...all) => `SELECT * FROM VALUES ${all.map((row) => `(${row})`)} AS v(id, holder, note)`;
  const options = { changes: true, maxDeleted: '100%' };
  await box.publish(rows(`1, 7, '${MARK}'`, `2, 7, 'n'`, `3, 8, 'n'`), options);
  await box.publish(rows(`1, 7, '${MARK}2'`, `2, 8, 'n'`, `3, 8, 'n'`), options);
  await box.publish(rows(`2, 8, 'm'`, `3, 8, 'n'`, `4, 7, '${MARK}'`), options);
  const receipt = await box.erase({ t: 'holder' }, ['7']);
  expect(Object.values(countsOf(receipt, 'events'))).toEqual([6]);
  expect(box.events().map(({ keys, payload }) => [keys[0].keyValue, payload.note.newValue])).toEqual([
    ['3', 'n'],
    ['2', 'm'],
  ]);
});

describe('the command', () => {
  async function prepared(listed = { history: 'k' }) {
    const box = new Sandbox();
    box.writeAll('.', {
      'm.json': metadataFor({ k: 'STRING', born: 'DATE', seq: 'INT' }),
      'in/a/K-1.csv': 'k,born,seq\nK-1,,1\nK-2,,1\nK-3,,1\n',
      'templates/environments.json': JSON.stringify({ local: { subjects: { customer: listed } } }),
    });
    box.load = (options) => box.run(scd2, box.path('in'), { metadata: 'm.json', ...options });
    await box.load();
    return box;
  }

  test.each([
    [{ history: 'k' }, ['client', 'K-1'], 'has no subject client. It has customer'],
    [{ history: 'k' }, ['customer', 'K-1', ' '], 'Id number 2 is empty'],
    [{ history: 'k' }, ['customer', '--from', 'in/a/K-1.csv'], 'Line 1 of in/a/K-1.csv has quotes or several fields'],
    [{ history: 'k', histroy: 'k' }, ['customer', 'K-1'], 'lists histroy, which no job writes'],
    [{ history: 'key' }, ['customer', 'K-1'], 'lists history.key, but the table has no such column'],
    [{ history: 'born' }, ['customer', 'K-1'], 'An id must be text or a whole number'],
    [{ history__events: 'k' }, ['customer', 'K-1'], 'List the table that it belongs to'],
  ])('with %j and %j stops before any change', async (listed, args, message) => {
    const box = await prepared(listed);
    const before = box.files('home');
    const { status, stderr } = await box.cli('erase', ...args);
    expect([status, stderr, box.files('home')]).toEqual([2, expect.stringContaining(message), before]);
  });

  test('reads a file as a spreadsheet saves it, tells which ids match nothing, and lifts a suppression', async () => {
    const box = await prepared({ 'Default.History': 'K' });
    box.write('ids.txt', Buffer.from('\uFEFFK\r\nK-1 \r\n\r\nK-9\r\n', 'utf16le'));
    const { stdout, stderr } = await box.cli('erase', 'customer', '--from', 'ids.txt');
    expect(stdout).toMatch(/rows removed +1 +history\n[\s\S]*in\/a\/\[erased\]\.csv/);
    expect(stderr).toContain('1 of the 2 ids (number 2) matched no row');
    // The ledger must know the file by its name, or it would be loaded again.
    expect((await filesHolding(box.home, 'K-1')).filter((path) => !/^(ledger|undo|tables)\//.test(path))).toEqual([]);
    expect((await box.cli('rollback', /run +(\S+)/.exec(stdout)[1])).stderr).toContain(
      'An erasure cannot be rolled back',
    );

    expect(await box.load({ force: true })).toMatchObject({ skipped: 1 });
    expect((await box.cli('erase', 'customer', 'K-1', 'K-2', '--lift')).stderr).toContain(
      '(number 2) had not been suppressed',
    );
    expect(await box.load({ force: true })).toMatchObject({ skipped: 0 });
    expect(await box.rows('SELECT count(*) FROM history')).toEqual([[3]]);
  });
});
