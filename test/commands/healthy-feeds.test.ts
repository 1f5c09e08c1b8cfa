import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { sbdl } from '../../functions/sbdl/job.ts';
import { account, address, contractFiles, party } from '../support/contracts.ts';
import { source } from '../support/curate.ts';
import { Histories } from '../support/histories.ts';
import { BANK, event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

/*
 * Two months of a feed that writes its dates day first, with quiet days, small days, some bad records and files that
 * come twice. The guards must let all of it through, with a setting on one day at most.
 */

const DAYS = range(61).map((n) => {
  const iso = new Date(Date.UTC(2026, 2, 2 + n)).toISOString().slice(0, 10);
  const good = n % 7 === 5 ? 0 : n % 10 === 8 ? 2 : 24 + (n % 5);
  const bad = good > 0 && n % 4 === 0 ? 3 : 0;
  return { n, iso, written: iso.split('-').reverse().join('/'), good, bad, isSentTwice: n % 9 === 3 };
});
const total = (count) => DAYS.reduce((sum, day) => sum + day[count], 0);

/** Loads each day, and again with the date order if the run asks for it. Returns the days on which it asked. */
async function loadAll(load) {
  const asked = [];
  for (const day of DAYS) {
    let run = await load(day, {});
    if (run.status === 'failed' && run.error.includes('--date-order')) {
      asked.push(day.iso);
      run = await load(day, { dateOrder: 'day-first' });
    }
    expect(run.failure, day.iso).toBeUndefined();
    if (day.isSentTwice) expect((await load(day, {}, '-again')).failure, day.iso).toBeUndefined();
  }
  return asked;
}

const FIRST_DAY = ['2026-03-02'];

test('mismo', async () => {
  const box = new Sandbox();
  const asked = await loadAll(({ n, written, good, bad }, options, again = '') => {
    const events = range(good + bad).map((i) =>
      event(`E${n}-${i}`, { effective_date: written, new_rate: i < good ? '4.125' : 'n/a' }),
    );
    box.write(`in/${n}${again}.dat`, events.join(''));
    return box.run(mismo, box.path('in'), { xml: 'bundle', ...options });
  });
  expect(asked).toEqual(FIRST_DAY);
  expect(await box.rows('SELECT effective_date, count(*) FROM event_meta GROUP BY 1 ORDER BY 1')).toEqual(
    DAYS.filter(({ good }) => good).map(({ iso, good }) => [iso, good]),
  );
});

test('scd2', async () => {
  const box = new Histories(
    { k: 'STRING', v: 'DECIMAL(9,2)', op: 'STRING', seq: 'DATE' },
    { delete_condition: "op = 'D'" },
  );
  const asked = await loadAll(({ n, written, good, bad }, options, again = '') => {
    const rows = range(good + bad).map((i) => `${i < good ? `K${i}` : ''},${n}.50,U,${written}\n`);
    return box.load({ [`a/${n}${again}.csv`]: `k,v,op,seq\n${rows.join('')}` }, options);
  });
  expect([asked, await box.rows('SELECT count(*) FROM history')]).toEqual([FIRST_DAY, [[total('good')]]]);
  expect((await box.rows("SELECT __start_at FROM history WHERE k = 'K0' ORDER BY v")).flat()).toEqual(
    DAYS.filter(({ good }) => good).map(({ iso }) => iso),
  );
});

test('curate', async () => {
  const { box, run, rows } = source(undefined, { watermark: 'at', field_types: { datetimes: ['at'] } });
  const asked = await loadAll(({ n, iso, written, good, bad }, options, again = '') => {
    const records = range(good).map((id) => JSON.stringify({ id, day: n, due: written, at: `${iso} 10:00:00` }));
    box.write(`in/S/SRC/${n}${again}.json`, [...records, ...range(bad).map(() => '{"id": ')].join('\n'));
    return run(options);
  });
  expect(asked).toEqual([]);
  expect(await rows('day')).toEqual(
    range(28)
      .map((id) => [DAYS.findLast(({ good }) => good > id).n])
      .sort(([a], [b]) => a - b),
  );
});

test('regulatory', async () => {
  const box = new Sandbox();
  const [header] = BANK['TRANSACTION.csv'].split('\n');
  const asked = await loadAll(({ n }, options) => {
    const soFar = DAYS.slice(0, n + 1).flatMap((day) =>
      range(day.good).map((i) => `${100 * day.n + i},${11 + (i % 4)},DEPOSIT,10.25,${day.written}\n`),
    );
    const files = { ...BANK, 'TRANSACTION.csv': `${header}\n${soFar.join('')}` };
    return box.run(regulatory, box.writeAll('in', files), options);
  });
  expect([asked, await box.rows('SELECT count(*) FROM aml_customer_transactions')]).toEqual([
    FIRST_DAY,
    [[total('good')]],
  ]);
});

test('sbdl', async () => {
  const box = new Sandbox();
  const asked = await loadAll(({ n, iso, written: date, bad }, options) => {
    // Each day one account closes and one opens.
    const ids = range(30).map((i) => n + i);
    const files = contractFiles(
      ids.map((id, i) => account(`A${id}`, { date, ...(i >= 5 && i < 5 + bad && { start: 'unknown' }) })),
      ids.map((id) => party(`A${id}`, { date, id: `P${id}` })),
      ids.map((id) => address(`P${id}`, { date })),
    );
    return box.run(sbdl, box.writeAll('in', files), { loadDate: iso, changes: true, ...options });
  });
  const events = Object.values(box.files('home/topics')).flatMap((text) => text.trimEnd().split('\n'));
  const operations = Object.groupBy(events, (line) => JSON.parse(line).payload.contractIdentifier.operation);
  expect([asked, operations.DELETE.length, operations.INSERT.length]).toEqual([
    FIRST_DAY,
    DAYS.length - 1,
    DAYS.length + 29,
  ]);
});
