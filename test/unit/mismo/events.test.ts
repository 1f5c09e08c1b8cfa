import { expect, test } from 'vitest';
import { mismo } from '../../../functions/mismo/job.ts';
import { event, range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';

const line = (payload) => `E|L|MORTGAGE_AMENDMENT|${payload}|2026-02-11T14:00:00Z\n`;

test('the first rule that fails decides', async () => {
  const cases = [
    ['no pipes\n', 'Malformed line'],
    ['a|b|c|d|e\n', 'Malformed line'],
    ['E|L|MORTGAGE_AMENDMENT|{"a":1}\n', 'Malformed line'],
    ...['{"a":', '[1]', 'null', '', '{"a":1,}', '{"a":1} x'].map((payload) => [line(payload), 'Malformed payload']),
    ['key|0|17|2026-02-11T14:00:00Z|oops\n', 'Malformed payload'],
    [event(' ', {}, { loan: '', type: 'X' }), 'Missing event_id'],
    [event('E', {}, { loan: '', type: 'X' }), 'Missing loan_id'],
    ['key|0|17|2026-02-11T14:00:00Z|{"event_id":"E","loan_id":null}\n', 'Missing loan_id'],
    [event('E', { effective_date: null }, { type: '' }), 'Unexpected event_type'],
    [event('E', { effective_date: ' \t', new_rate: 'x' }), 'Missing effective_date'],
    [event('E', { effective_date: undefined, old: { effective_date: '2026-01-01' } }), 'Missing effective_date'],
    [event('E', { effective_date: '2026-13-01', new_rate: null }), 'Invalid effective_date'],
    [event('E', { new_rate: '' }), 'Missing new_rate for RATE_CHANGE'],
    ...['NaN', 'Infinity', '1e999', '3,125', '1_0', true, [4]].map((new_rate) => [
      event('E', { new_rate }),
      'Invalid new_rate',
    ]),
    [event('E', { amendment_type: 'OTHER', new_rate: 'x' }), 'Invalid new_rate'],
    ...['thirty', 360.5, 2 ** 31].map((new_term_months) => [
      event('E', { new_term_months }),
      'Invalid new_term_months',
    ]),
    [event('E\x01'), 'Missing Source_System'],
    [event('E\x01', { source_system: 'x' }), 'Invalid XML character'],
    [event('E', { source_system: 'x' }, { loan: 'L\uFFFF' }), 'Invalid XML character'],
  ];
  const box = new Sandbox();
  const file = box.write('a.dat', cases.map(([text]) => text).join(''));
  const record = await box.run(mismo, file, { requiredFields: ['Source_System'], maxRejected: '100%' });

  expect(record).toMatchObject({ status: 'succeeded', read: cases.length, rejected: cases.length });
  expect(await box.rejects()).toEqual(
    cases.map(([text, reason], n) => ({ file, line: n + 1, reason, raw: text.slice(0, -1) })),
  );
  const types = await box.rows('SELECT reject_type FROM reject_record ORDER BY line');
  expect(types.flat()).toEqual(cases.map((_, n) => (n < 14 ? 'SCHEMA' : 'BUSINESS')));
  expect(await box.rows("SELECT count(*), count(*) FILTER (payload = 'no pipes') FROM kafka_event")).toEqual([
    [cases.length, 1],
  ]);
});

test('a payload means the same in either layout and any quoting', async () => {
  const fields = { effective_date: '2026-03-01', NEW_RATE: ' 4.25 ', source_system: 'a|"b",} \\n' };
  const json = JSON.stringify(fields);
  const kafka = JSON.stringify({ ...fields, event_id: 'E4', loan_id: '007', event_type: 'MORTGAGE_AMENDMENT' });
  const box = new Sandbox();
  box.writeAll('in', {
    'a.dat': [
      'Amendments of the day',
      ' Event_ID | LOAN_ID|event_type|payload|ingest_ts',
      `E1|007|MORTGAGE_AMENDMENT| ${json} |2026-02-11 15:00:00+01:00`,
      `"E2"|"007"|"MORTGAGE_AMENDMENT"|"${json.replaceAll('"', '""')}"|"2026-02-11T14:00:00Z"`,
      `E3 | 007 | MORTGAGE_AMENDMENT|"${json.replace(/["\\]/g, '\\$&')}"|2026-02-11T14:00:00Z`,
    ].join('\r\n'),
    'b.dat': `kafka_key|kafka_partition|kafka_offset|ingest_ts|payload\n|0|1|2026-02-11T14:00:00Z|${kafka}`,
  });
  expect(await box.run(mismo, box.path('in'))).toMatchObject({ read: 4, accepted: 4, warnings: [] });
  const query =
    'SELECT event_id, loan_id, new_rate, source_system, ingest_ts FROM event_meta ' +
    'JOIN kafka_event USING (event_id, loan_id) ORDER BY 1';
  expect(await box.rows(query)).toEqual(
    range(4).map((n) => [`E${n + 1}`, '007', 4.25, fields.source_system, '2026-02-11T14:00:00Z']),
  );
});

test('an event is rejected if a usual field does not fit its column', async () => {
  const box = new Sandbox();
  const events = [event('E1', { prior_term_months: 12.5 }), event('E2', { prior_rate: 'high' }), event('E3')];
  await box.run(mismo, box.write('a.dat', events.join('')));
  expect((await box.rejects()).map(({ reason }) => reason)).toEqual([
    'Invalid prior_term_months',
    'Invalid prior_rate',
  ]);
  expect(await box.rows('SELECT event_id FROM event_meta')).toEqual([['E3']]);
});

test.each([1, 2 ** 20])('the first valid event of an id wins, at a chunk size of %i', async (chunkSizeBytes) => {
  const box = new Sandbox();
  await box.run(mismo, box.write('old.dat', event('OLD')));
  const lines = [
    event('A', { new_rate: null }),
    event('A'),
    event('A').replaceAll('":', '": '),
    event('A', { new_rate: 9 }),
    event('OLD', {}, { loan: 'other' }),
    event('OLD'),
    event('a'),
  ];
  const record = await box.run(mismo, box.write('new.dat', lines.join('')), { chunkSizeBytes });

  expect(record).toMatchObject({ read: 7, accepted: 2, rejected: 3, skipped: 2 });
  expect((await box.rejects()).map(({ line, reason }) => [line, reason])).toEqual([
    [1, 'Missing new_rate for RATE_CHANGE'],
    [4, 'Conflicting duplicate event_id'],
    [5, 'Conflicting duplicate event_id'],
  ]);
  expect(await box.rows('SELECT event_id, new_rate FROM event_meta ORDER BY 1')).toEqual([
    ['A', 4.5],
    ['OLD', 4.5],
    ['a', 4.5],
  ]);
  expect(Object.keys(box.files('home/mismo'))).toHaveLength(3);
});

test('a file is loaded again only when its content has changed, or by force', async () => {
  const box = new Sandbox();
  const file = box.write('in/a.dat', event('E1'));
  expect(await box.run(mismo, [file, box.path('in')])).toMatchObject({ read: 1 });
  expect(await box.run(mismo, box.path('in/../in'))).toMatchObject({ status: 'skipped', read: 0 });
  box.write('in/b.dat', event('E2'));
  expect(await box.run(mismo, box.path('in'))).toMatchObject({
    read: 1,
    inputs: [{ file: box.path('in/b.dat') }],
    unchangedInputs: 1,
  });
  box.write('in/a.dat', event('E3'));
  expect(await box.run(mismo, file)).toMatchObject({ accepted: 1 });
  expect(await box.run(mismo, box.path('in'), { force: true })).toMatchObject({ read: 2, skipped: 2 });
});

test('an empty file succeeds, and the home is no input even inside the input folder', async () => {
  const box = new Sandbox();
  box.write('a.dat', '\n');
  expect(await box.run(mismo, box.folder)).toMatchObject({ status: 'succeeded', read: 0 });
  expect(await box.run(mismo, box.folder)).toMatchObject({ status: 'skipped' });
});

test('numbers are rendered in plain digits', async () => {
  const cases = [
    [{ new_rate: '3.250', new_term_months: '360.0' }, '3.250|360|'],
    [{ new_rate: '325e-2', new_term_months: '3.6E+2', prior_rate: '+.5' }, '3.25|360|[0.5]'],
    [{ new_rate: 1e-7, new_term_months: 'NULL', prior_rate: '-0.012e5' }, '0.0000001||[-1200]'],
    [{ new_rate: '5.' }, '5||'],
  ];
  const box = new Sandbox();
  box.write('t.xml', '<a>{{NEW_RATE}}|{{NEW_TERM_MONTHS}}|{{#PRIOR_RATE}}[{{PRIOR_RATE}}]{{/PRIOR_RATE}}</a>');
  const events = cases.map(([fields], n) => event(`E${n}`, { prior_rate: null, ...fields }));
  await box.run(mismo, box.write('a.dat', events.join('')), { template: 't.xml' });
  expect(await box.rows('SELECT xml_text FROM xml_out_record ORDER BY event_id')).toEqual(
    cases.map(([, text]) => [expect.stringContaining(`<a>${text}</a>`)]),
  );
});
