import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sbdl } from '../../../functions/sbdl/job.ts';
import { account, address, contractFiles, DAY, party } from '../../support/contracts.ts';
import { range } from '../../support/samples.ts';
import { seeded } from '../../support/seeded.ts';
import { Topics } from './topics.ts';

const inserted = (newValue) => ({ operation: 'INSERT', newValue });
const reasons = async (box) =>
  (await box.rejects()).map(({ line, reason }) => [line, reason.replace(box.path('in/'), '')]);

test('an event has its fields in order, leaves nulls out, and lists parties by id, once for each address', async () => {
  const { lines, sent } = await new Topics().publish([
    [account('007', { title1: null, title2: 'Second', taxType: null, taxId: null, branch: null })],
    [party('007', { id: 'P2', type: null, start: null }), party('007', { id: 'P10' })],
    [address('P10', { line1: '2 Weir Lane', line2: 'Rear' }), address('P10')],
  ]);
  const owner = {
    partyIdentifier: inserted('P10'),
    partyRelationshipType: inserted('OWNER'),
    partyRelationStartDateTime: inserted('2021-01-01T00:00:00.000Z'),
  };
  const town = {
    addressCity: 'Lima',
    addressPostalCode: '00120',
    addressCountry: 'Peru',
    addressStartDate: '2019-02-26',
  };
  const { eventIdentifier, eventDateTime } = JSON.parse(lines[0]).eventHeader;
  expect(eventIdentifier).toMatch(/^[\da-f]{8}-[\da-f]{4}-3[\da-f]{3}-8[\da-f]{3}-[\da-f]{12}$/);
  expect(eventDateTime).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+0000$/);
  expect([sent, lines]).toEqual([
    1,
    [
      JSON.stringify({
        eventHeader: {
          eventIdentifier,
          eventType: 'SBDL-Contract',
          majorSchemaVersion: 1,
          minorSchemaVersion: 0,
          eventDateTime,
        },
        keys: [{ keyField: 'contractIdentifier', keyValue: '007' }],
        payload: {
          contractIdentifier: inserted('007'),
          sourceSystemIdentifier: inserted('CORE'),
          contactStartDateTime: inserted('2020-01-02T03:04:05.678Z'),
          contractTitle: inserted([{ contractTitleLineType: 'lgl_ttl_ln_2', contractTitleLine: 'Second' }]),
          taxIdentifier: inserted({}),
          contractBranchCode: inserted(),
          contractCountry: inserted('Peru'),
          partyRelations: [
            { ...owner, partyAddress: inserted({ addressLine1: '1 Mill Road', ...town }) },
            { ...owner, partyAddress: inserted({ addressLine1: '2 Weir Lane', addressLine2: 'Rear', ...town }) },
            {
              partyIdentifier: inserted('P2'),
              partyRelationshipType: inserted(),
              partyRelationStartDateTime: inserted(),
            },
          ],
        },
      }),
    ],
  ]);
});

test.each([
  ['America/New_York', '2025-03-09T06:59:59.9999Z', '2025-03-09T01:59:59.999-05:00'],
  ['America/New_York', '2025-03-09T07:00:00Z', '2025-03-09T03:00:00.000-04:00'],
  ['America/New_York', '2025-11-02T05:30:00Z', '2025-11-02T01:30:00.000-04:00'],
  ['America/New_York', '2025-11-02T06:30:00Z', '2025-11-02T01:30:00.000-05:00'],
  ['Europe/London', '2025-01-01T01:00:00+01:00', '2025-01-01T00:00:00.000Z'],
  ['america/st_johns', '1969-01-01 00:00:00.5', '1969-01-01T00:00:00.500-03:30'],
  ['Asia/Kathmandu', '2045-07-01T00:00:00Z', '2045-07-01T05:45:00.000+05:45'],
])('in %s, %s is %s', async (timeZone, start, expected) => {
  const { payloads } = await new Topics().publish([[account('1', { start })]], { timeZone });
  expect(payloads[1].contactStartDateTime.newValue).toBe(expected);
});

test('any text arrives as it was, in any number of buckets', async () => {
  const texts = fc.sample(
    fc.string({
      unit: fc.oneof(fc.constantFrom(...'"\\\n\t\u001f\u2028\',{}'), fc.string({ unit: 'grapheme', maxLength: 1 })),
    }),
    { seed: 7, numRuns: 40 },
  );
  const ids = texts.map((text, n) => `${n}${text}.`);
  const rows = [
    ids.map((id) => account(id, { title1: id })),
    ids.map((id) => party(id, { id })),
    ids.map((id) => address(id, { city: id })),
  ];
  const whole = await new Topics().publish(rows);
  const shown = Object.values(whole.payloads).map((payload) => [
    payload.contractIdentifier.newValue,
    payload.contractTitle.newValue[0].contractTitleLine,
    payload.partyRelations[0].partyAddress.newValue.addressCity,
  ]);
  expect(shown.sort()).toEqual(ids.map((id) => [id, id, id]).sort());
  expect((await new Topics().publish(rows, { chunkSizeBytes: 60 })).payloads).toEqual(whole.payloads);
});

test('other dates, filtered rows and exact repeats are skipped, and a bad account is rejected alone', async () => {
  const box = new Topics();
  const run = await box.publish(
    [
      [
        ...[
          account('1'),
          account('1'),
          account('1', { active: 0, country: 'Chile' }),
          account('1', { date: '2026-02-28', start: 'x' }),
        ],
        account('2', { active: 0, start: 'x' }),
        ...[
          account(null),
          account('3', { active: 'x' }),
          account('4', { date: 'x' }),
          account('5'),
          account('5', { branch: 'B2' }),
        ],
        ...[account('6'), account('7'), account('8', { title1: 'é'.repeat(2000) }), 'a,b\n'],
      ],
      [
        party('6', { start: 'x' }),
        party('7', { id: 'P7' }),
        party('1', { type: 'OLD', start: 'x' }),
        party('1', { date: '2026-02-28' }),
        party('1', { date: '2026-02-28', type: 'OWNER,JOINT' }),
      ],
      [address('P7', { start: 'x' })],
    ],
    { partyFilter: "relation_type <> 'OLD'", maxEventBytes: 4096 },
  );

  expect(run).toMatchObject({ status: 'succeeded', read: 14, accepted: 1, skipped: 4, rejected: 9, sent: 1 });
  expect(run.payloads[1].partyRelations).toBeUndefined();

  expect(await reasons(box)).toEqual([
    [7, 'accounts.account_id is null'],
    [8, 'accounts.active_ind is not a 32-bit integer'],
    [9, 'accounts.load_date is not a date'],
    [10, 'accounts has different rows with this account_id'],
    [11, 'accounts has different rows with this account_id'],
    [12, 'parties.relation_start_date is not a timestamp (parties.csv, line 2)'],
    [13, 'party_address.address_start_date is not a date (party_address.csv, line 2)'],
    [14, 'The event has more than the 4,096 bytes that a message may have'],
    [15, 'accounts has a row with fewer fields than its header'],
  ]);
});

test('the stored hash of an account is the second half of the MD5 of its id, modulo a prime', async () => {
  const box = new Topics();
  await box.publish([[account('6982391060')]]);
  const expected = createHash('md5').update('6982391060').digest().readBigUInt64LE(8) % 1_000_000_007n;
  expect(await box.query('SELECT account_hash::varchar AS hash FROM sbdl_files_contracts')).toEqual([
    { hash: `${expected}` },
  ]);
});

test('an event of exactly the limit is sent, and one byte more is not', async () => {
  const rows = (length) => [
    [account('1', { title1: '\u0001'.repeat(length) })],
    range(3).map((id) => party('1', { id })),
  ];
  const bytes = (await new Topics().publish(rows(500))).lines[0].length + '1'.length + 96;
  const sent = async (maxEventBytes) => (await new Topics().publish(rows(500), { maxEventBytes })).sent;
  expect([await sent(bytes), await sent(bytes - 1)]).toEqual([1, 0]);
});

test('the load date may be a folder, addresses may be called address, and JSON may leave nulls out', async () => {
  const files = contractFiles([account('1')], [party('1')]);
  const undated = (text) => text.replace(/^[^,]*,/gm, '');
  const run = await new Topics().publish({
    [`accounts/load_date=${DAY}/part-0.csv`]: undated(files['accounts.csv']),
    'accounts/load_date=2026-02-28/part-0.csv': undated(files['accounts.csv']),
    [`parties/LOAD_DATE=${DAY}/part-0.csv`]: undated(files['parties.csv']),
    'parties/load_date=2026-02-28/part-0.csv': 'never,read\n',
    'address.jsonl': JSON.stringify({
      load_date: DAY,
      party_id: 'P1',
      address_line_1: 'x',
      city: 'y',
      postal_code: null,
      country_of_address: null,
      address_start_date: null,
    }),
  });
  expect(run).toMatchObject({ read: 2, accepted: 1, skipped: 1 });
  expect(run.payloads[1].partyRelations[0].partyAddress.newValue).toEqual({ addressLine1: 'x', addressCity: 'y' });
});

test('a load date with no accounts fails and names the dates found', async () => {
  const run = await new Topics().publish([
    [account('1', { date: '2026-02-27' }), account('1', { date: '2026-02-28' })],
  ]);
  expect(run).toMatchObject({
    status: 'failed',
    lines: [],
    error: expect.stringContaining('found are: 2026-02-27, 2026-02-28.'),
  });
});

test.each([
  [['sbdl/2026-03-01/'], '2026-03-01'],
  [['sbdl/load_date=2026-03-02/2026-13-01/'], '2026-03-02'],
  [['sbdl/'], '2026-03-09'],
])("the load date of the drop %s is %s: its folder's, or the day that it is in the zone", (paths, loadDate) => {
  expect(sbdl.parametersOf({ calendarZone: 'America/New_York' }, { paths, time: '2026-03-10T03:59:00Z' })).toEqual({
    loadDate,
  });
});

test.each([
  [[], 'Give the load date'],
  [['2026-02-30', '--input', '.'], 'not 2026-02-30'],
  [[DAY], 'Give --input'],
  [['staging', DAY, '--input', '.'], 'no environment staging'],
  [
    [DAY, '--input', '.', '--time-zone', 'Mars/Olympus'],
    '--time-zone: Expected a time zone such as Europe/London, not Mars/Olympus',
  ],
  [[DAY, '--input', '.', '--topic', '../up'], '--topic'],
  [[DAY, '--input', '.', '--brokers', 'nowhere'], '--brokers: Expected HOST:PORT, not nowhere'],
])('sbdl %j exits with 2', async (args, message) => {
  expect(await new Topics().cli('sbdl', ...args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});

test('a load date that reads both ways stops the run, until its order is stated', async () => {
  const box = new Topics();
  const run = await box.publish([[account('1')], [party('1', { date: '01/03/2026' })]]);
  expect(run).toMatchObject({ lines: [], error: expect.stringMatching(/parties.csv has at line 2.*--date-order/) });
  expect((await box.publish({}, { dateOrder: 'day-first' })).payloads[1].partyRelations).toHaveLength(1);
});

test('any mix of nulls and of texts to escape comes back from the JSON, with many buckets', async () => {
  const value = fc.constantFrom(null, 'plain', 'é €', 'a "b"', 'c\\d', 'tab\tend\x01');
  const cases = fc.sample(fc.array(value, { minLength: 6, maxLength: 6 }), seeded(60));
  const lines = (rows) => rows.map((row) => `${JSON.stringify({ load_date: DAY, ...row })}\n`).join('');
  const files = {
    'accounts.json': lines(
      cases.map(([legal_title_1, legal_title_2, tax_id_type, tax_id], n) => {
        return { active_ind: 1, account_id: `${n}`, legal_title_1, legal_title_2, tax_id_type, tax_id };
      }),
    ),
    'parties.json': lines(cases.map((_, n) => ({ account_id: `${n}`, party_id: `P${n}` }))),
    'address.json': lines(cases.map((texts, n) => ({ party_id: `P${n}`, address_line_1: texts[4], city: texts[5] }))),
  };
  const present = (object) => Object.fromEntries(Object.entries(object).filter(([, text]) => text !== null));
  const expected = cases.map(([first, second, taxIdType, taxId, addressLine1, addressCity]) => [
    [first, second].flatMap((contractTitleLine, n) =>
      contractTitleLine === null ? [] : { contractTitleLineType: `lgl_ttl_ln_${n + 1}`, contractTitleLine },
    ),
    present({ taxIdType, taxId }),
    present({ addressLine1, addressCity }),
  ]);
  const { payloads, steps } = await new Topics().publish(files, { chunkSizeBytes: 700 });
  expect(steps.find(({ name }) => name === 'assemble-accounts').chunks).toBeGreaterThan(24);
  const sent = cases.map((_, n) => {
    const { contractTitle, taxIdentifier, partyRelations } = payloads[n];
    return [contractTitle, taxIdentifier, partyRelations[0].partyAddress].map(({ newValue }) => newValue);
  });
  expect(sent).toEqual(expected);
});
