import { describe, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { rewriteTables } from '../support/delta.ts';
import { Histories } from '../support/histories.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const reprocess = true;

/** Format 1 stored no origins and no sources. This leaves a home's rows, records and ledger as it would have. */
async function forgetOrigins(box) {
  for (const [key, text] of Object.entries(box.files('home')))
    if (/^(runs|ledger\/.*tables\.json)/.test(key) && key.endsWith('.json')) {
      const isNewer = (name) => name === (key.startsWith('runs') ? 'source' : 'formatVersion');
      box.write(`home/${key}`, JSON.stringify(JSON.parse(text, (name, value) => (isNewer(name) ? undefined : value))));
    }
  await rewriteTables(box, 'millrace_file', 'NULL');
}

describe('mismo', () => {
  const rated = (id, new_rate) => event(id, { new_rate });
  const rates = (box) => box.rows('SELECT event_id, new_rate FROM event_meta ORDER BY 1');
  const countOf = async (box, table) => (await box.rows(`SELECT count(*) FROM ${table}`))[0][0];
  const counts = async (box) => [
    await countOf(box, 'kafka_event'),
    await countOf(box, 'xml_out_record'),
    await countOf(box, 'reject_record'),
  ];
  const delivered = (box, folder = 'home/mismo') =>
    Object.values(box.files(folder))
      .flatMap((text) => text.match(/(?<=>)\d\.\d+(?=<)/g))
      .sort();

  test.each([
    ['files', 'files'],
    ['bundle', 'bundle'],
    ['files', 'bundle'],
    ['bundle', 'files'],
  ])('--reprocess replaces rows, rejects and documents (%s, then %s), and can be rolled back', async (before, xml) => {
    const box = new Sandbox();
    const files = {
      'a.dat': rated('A', 1.1) + rated('GONE', 1.2) + rated('BAD', 'x'),
      'b.dat': rated('B', 1.3) + rated('C', 1.4),
    };
    const first = await box.run(mismo, box.writeAll('in', files), { xml: before, chunkSizeBytes: 200 });
    const mended = box.write('in/a.dat', rated('A', 2.1) + rated('BAD', 2.2) + rated('NEW', 2.3));
    const conflicting = await box.run(mismo, mended, { xml });
    expect(conflicting.warnings).toEqual([expect.stringContaining('--reprocess')]);

    const { error } = await box.run(mismo, mended, { xml, reprocess });
    expect(error).toMatch(new RegExp(`a.dat come from 2 loads.*${first.runId}, ${conflicting.runId}.*--since`));
    const since = first.runId;
    expect(await box.run(mismo, mended, { xml, reprocess, since, dryRun: true })).toMatchObject({
      accepted: 3,
      replaced: 6,
    });
    const run = await box.run(mismo, mended, { xml, reprocess, since });
    expect(run).toMatchObject({ accepted: 3, rejected: 0, replaced: 6 });
    expect(await rates(box)).toEqual([
      ['A', 2.1],
      ['B', 1.3],
      ['BAD', 2.2],
      ['C', 1.4],
      ['NEW', 2.3],
    ]);
    expect(await counts(box)).toEqual([5, 5, 0]);
    expect(delivered(box)).toEqual(['1.3', '1.4', '2.1', '2.2', '2.3']);

    await box.rollBack(mismo, run);
    expect((await rates(box)).slice(0, 1)).toEqual([['A', 1.1]]);
    expect(await counts(box)).toEqual([8, 6, 2]);
    expect(delivered(box)).toEqual(['1.1', '1.2', '1.3', '1.4', '2.2', '2.3']);
  });

  test('an emptied file is withdrawn, and what the run cannot mend is named', async () => {
    const box = new Sandbox();
    await box.run(mismo, box.write('a.dat', rated('A', 1.1)), { out: box.path('elsewhere') });
    await box.run(mismo, box.write('copy.dat', rated('A', 1.1)));
    const paths = [box.write('a.dat', ''), box.write('new.dat', '')];
    // The copy was skipped as a repeat, so its event would be lost.
    expect((await box.run(mismo, paths, { reprocess })).error).toContain('copy.dat');
    const { warnings } = await box.run(mismo, [...paths, box.path('copy.dat')], { reprocess });
    expect(warnings).toEqual([
      expect.stringMatching(/new.dat had not been loaded from this path/),
      expect.stringMatching(/^The paths gave 2 records before.* give 1 now/),
      expect.stringMatching(/delivered to .*elsewhere/),
    ]);
    expect(await rates(box)).toEqual([['A', 1.1]]);
  });

  test('--force replaces only the files that were read otherwise', async () => {
    const box = new Sandbox();
    const dated = (id) => event(id, { effective_date: '01/02/2026' });
    await box.run(mismo, box.write('in/a.dat', dated('A')), { dateOrder: 'month-first' });
    await box.run(mismo, box.write('in/b.dat', dated('B')), { dateOrder: 'day-first' });
    expect((await box.cli('mismo', 'in', '--date-order', 'day-first')).stdout).toContain('--reprocess');
    const run = await box.run(mismo, box.path('in'), { dateOrder: 'day-first', force: true });
    expect(run).toMatchObject({ accepted: 1, skipped: 1, replaced: 1 });
    expect(await box.rows('SELECT DISTINCT effective_date FROM event_meta')).toEqual([['2026-02-01']]);
  });

  test('more paths than a statement could list are replaced', async () => {
    const box = new Sandbox();
    const files = (rate) => Object.fromEntries(range(300).map((n) => [`${n}.dat`, rated(`E${n}`, rate)]));
    await box.run(mismo, box.writeAll("it's", files(1)));
    await box.run(mismo, box.writeAll("it's", files(2)), { reprocess });
    expect(await box.rows('SELECT new_rate, count(*) FROM event_meta GROUP BY 1')).toEqual([[2, 300]]);
  });

  test('rows without an origin are replaced only with all the files of their run', async () => {
    const box = new Sandbox();
    box.writeAll('.', { 'a.dat': rated('A', 1), 'b.dat': rated('B', 1) + rated('BAD', 'x'), 'c.dat': rated('C', 1) });
    await box.cli('mismo', './a.dat');
    const { runId } = JSON.parse((await box.cli('mismo', 'b.dat', 'c.dat', '--json')).stdout);
    await forgetOrigins(box);
    const [a, b] = ['a', 'b'].map((name) => box.write(`${name}.dat`, rated(name.toUpperCase(), 2)));

    const { error } = await box.run(mismo, [a, b], { reprocess });
    expect(error).toMatch(new RegExp(`Run ${runId} did not store which file(?=.*b\\.dat)(?=.*c\\.dat)`));
    await box.run(mismo, a, { reprocess });
    expect(await rates(box)).toEqual([
      ['A', 2],
      ['B', 1],
      ['C', 1],
    ]);
    await box.run(mismo, [b, box.path('c.dat')], { reprocess });
    expect([await rates(box), await counts(box)]).toEqual([
      [
        ['A', 2],
        ['B', 2],
        ['C', 1],
      ],
      [3, 3, 0],
    ]);
  });
});

describe('scd2', () => {
  const COLUMNS = { k: 'STRING', v: 'INT', seq: 'INT' };
  const csv = (...rows) => `k,v,seq\n${rows.join('\n')}\n`;

  test('a path corrects its own event of a key and sequence, again and again, and no other', async () => {
    const box = new Histories(COLUMNS);
    await box.load({ 'a/other.csv': csv('B,500,1') });
    for (const v of [900, 90, 900, 9]) {
      await box.load({ 'a/today.csv': csv(`A,${v},1`, `C${v},1,1`) });
      expect((await box.history())[0]).toEqual(['A', v, 1, null]);
    }
    expect(box.lastRun.replaced).toBe(1);
    expect((await box.load({ 'a/today.csv': csv('B,9,1') })).error).toContain('other.csv');
    expect(await box.history()).toHaveLength(5);
  });

  test('events that a further column of the sequence tells apart do not correct each other', async () => {
    const box = new Histories({ ...COLUMNS, lsn: 'INT' }, { sequence_by: ['seq', 'lsn'] });
    for (const row of ['A,1,1,7', 'A,2,1,6']) await box.load({ 'a.csv': `k,v,seq,lsn\n${row}\n` });
    expect(await box.history()).toEqual([['A', 1, 1, null]]);
  });

  test('--reprocess of one file takes out all that it gave, but not what another file gave too', async () => {
    const box = new Histories(COLUMNS);
    await box.load({ 'a/day=1/x.csv': csv('A,1,1', 'A,2,2', 'GONE,1,1', 'SHARED,1,1') });
    await box.load({ 'a/y.csv': csv('SHARED,1,1', 'A,3,3') });
    const before = await box.history();
    box.write('in/a/day=1/x.csv', csv('A,1,1'));
    box.write('in/a/y.csv', csv('NOT READ,1,1'));
    const { stdout } = await box.cli(
      'scd2',
      'in/a/day=1/x.csv',
      '--metadata',
      'metadata.json',
      '--reprocess',
      '--json',
    );
    expect(JSON.parse(stdout)).toMatchObject({
      read: 1,
      replaced: 4,
      warnings: [expect.stringContaining('gave 4 records')],
    });
    expect(await box.history()).toEqual([
      ['A', 1, 1, 3],
      ['A', 3, 3, null],
      ['SHARED', 1, 1, null],
    ]);
    await box.cli('rollback', JSON.parse(stdout).runId);
    expect(await box.history()).toEqual(before);
  });

  test('two readings of a sequence never stand side by side in silence', async () => {
    const box = new Histories({ ...COLUMNS, seq: 'DATE' });
    await box.load({ 'a.csv': csv('A,1,01/02/2026') }, { dateOrder: 'month-first' });
    const grown = await box.load({ 'a.csv': csv('A,1,01/02/2026', 'A,2,13/02/2026') }, { dateOrder: 'day-first' });
    expect(grown.warnings).toEqual([expect.stringMatching(/under other reading settings.*give --reprocess/)]);

    const change = (metadata) => {
      metadata.sources.a.column_mapping.seq.transform = 'to_date';
      metadata.transforms = { to_date: { formats: ['dd/MM/yyyy'] } };
    };
    box.describe({ ...COLUMNS, seq: 'DATE', added: 'STRING' }, { change });
    const again = { dateOrder: 'day-first', force: true };
    const { error } = await box.load({ 'a.csv': 'k,v,seq,added\nA,1,01/02/2026,x\n' }, again);
    await box.load({}, { ...again, since: /\d{8}-\d{6}-\w+/.exec(error)[0] });
    expect(await box.history()).toEqual([['A', 1, 'x', '2026-02-01', null]]);
  });

  test('--force after a new column fills it in, and keeps the earlier days of a name', async () => {
    const box = new Histories(COLUMNS);
    for (const day of [1, 2]) await box.load({ 'a.csv': csv(`A,${day},${day}`) });
    box.describe({ ...COLUMNS, added: 'STRING' });
    await box.load({ 'a.csv': 'k,v,seq,added\nA,2,2,x\n' }, { force: true });
    expect(await box.history()).toEqual([
      ['A', 1, null, 1, 2],
      ['A', 2, 'x', 2, null],
    ]);
  });

  test('events without an origin are corrected and replaced where their source had one file', async () => {
    const box = new Histories(COLUMNS, { sources: ['a', 'b'] });
    const first = await box.load({
      'a.csv': csv('A,900,1', 'OLD,1,1'),
      'b/1.csv': csv('B,900,1'),
      'b/2.csv': csv('C,1,1'),
    });
    await forgetOrigins(box);
    await box.load({ 'a.csv': csv('A,90,1') });
    expect((await box.load({ 'b/1.csv': csv('B,90,1') })).error).toContain('target.ties');
    expect((await box.history()).map(([k, v]) => k + v)).toEqual(['A90', 'B900', 'C1', 'OLD1']);

    const { error } = await box.run(scd2, box.path('in/b/2.csv'), { metadata: 'metadata.json', reprocess });
    expect(error).toMatch(`Run ${first.runId} did not store`);
    await box.load({}, { reprocess, since: first.runId });
    expect((await box.history()).map(([k, v]) => k + v)).toEqual(['A90', 'B90', 'C1']);
  });
});
