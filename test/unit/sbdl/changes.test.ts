import { expect, test } from 'vitest';
import { sbdl } from '../../../functions/sbdl/job.ts';
import { account, address, party } from '../../support/contracts.ts';
import { intercepting } from '../../support/faults.ts';
import { range } from '../../support/samples.ts';
import { Topics } from './topics.ts';

const changes = true;
const updated = (oldValue, newValue) => ({ operation: 'UPDATE', oldValue, newValue });
const operations = ({ payloads }) =>
  Object.entries(payloads).map(([id, payload]) => `${id} ${payload.contractIdentifier.operation}`);

test('a changed account sends its identifier and what differs, and a gone one all that it had', async () => {
  const box = new Topics();
  const first = await box.publish([['1', '2', '3', '4'].map((id) => account(id)), [party('3')], [address('P1')]], {
    changes,
  });
  const run = await box.publish(
    [[account('1'), account('2', { country: null, taxId: 'T2' }), account('4', { active: 0 }), account('5')]],
    { changes, allowEmptyExtracts: true },
  );

  expect(run).toMatchObject({
    read: 4,
    accepted: 2,
    skipped: 2,
    sent: 4,
    changes: { inserts: 1, updates: 1, deletes: 2 },
  });
  expect(operations(run)).toEqual(['2 UPDATE', '3 DELETE', '4 DELETE', '5 INSERT']);
  expect(run.payloads[2]).toEqual({
    contractIdentifier: updated('2', '2'),
    taxIdentifier: updated({ taxIdType: 'EIN', taxId: 'T1' }, { taxIdType: 'EIN', taxId: 'T2' }),
    contractCountry: updated('Peru'),
  });
  expect(JSON.stringify(run.payloads[3])).toBe(
    JSON.stringify(first.payloads[3]).replaceAll('INSERT', 'DELETE').replaceAll('newValue', 'oldValue'),
  );
  expect(await box.publish({}, { changes, force: true })).toMatchObject({ status: 'succeeded', sent: 0, skipped: 4 });
});

test('parties are inserted, updated and deleted one by one, and an address that stays is not mentioned', async () => {
  const box = new Topics();
  const parties = (...ids) => ids.map((id) => party('1', { id }));
  await box.publish([[account('1')], parties('A', 'B', 'C', 'D'), [address('C'), address('C', { city: 'Puno' })]]);
  const { payloads } = await box.publish(
    [
      [account('1')],
      [party('1', { id: 'B', type: 'SIGNER' }), ...parties('C', 'D', 'E')],
      [address('C', { city: 'Cusco' }), address('C')],
    ],
    { changes },
  );
  const town = (addressCity) => expect.objectContaining({ addressCity });
  expect(payloads[1]).toEqual({
    contractIdentifier: updated('1', '1'),
    partyRelations: [
      expect.objectContaining({ partyIdentifier: { operation: 'DELETE', oldValue: 'A' } }),
      { partyIdentifier: updated('B', 'B'), partyRelationshipType: updated('OWNER', 'SIGNER') },
      { partyIdentifier: updated('C', 'C'), partyAddress: updated(town('Puno'), town('Cusco')) },
      expect.objectContaining({ partyIdentifier: { operation: 'INSERT', newValue: 'E' } }),
    ],
  });
});

test('a rejected account is not taken for gone, nor is one that a garbled row may hold', async () => {
  const box = new Topics();
  await box.publish([['1', '2', '3'].map((id) => account(id))]);
  const doubtful = await box.publish([[account('1', { start: 'x' }), account('2').replace(',', ',,'), account('3')]], {
    changes,
  });
  expect(doubtful).toMatchObject({
    rejected: 2,
    sent: 0,
    warnings: [expect.stringContaining('No account is sent as deleted')],
  });
  expect(operations(await box.publish([[account('1', { start: 'x' }), account('3')]], { changes }))).toEqual([
    '2 DELETE',
  ]);
  expect(operations(await box.publish([[account('1'), account('2'), account('3')]], { changes }))).toEqual([
    '2 INSERT',
  ]);
});

const partyChanges = ({ payloads }, id) =>
  payloads[id]?.partyRelations?.map(({ partyIdentifier: { operation, oldValue, newValue }, partyAddress }) =>
    [operation, oldValue ?? newValue, partyAddress?.oldValue?.addressCity].filter(Boolean).join(' '),
  );

test('an earlier load date is refused unless it is forced, or its successor has been rolled back', async () => {
  const box = new Topics();
  const later = '2026-03-02';
  await box.publish([[account('1'), account('1', { date: later }), account('2', { date: later })]], { changes });
  const second = await box.publish({}, { changes, loadDate: later });
  for (const dryRun of [true, false]) {
    expect(await box.publish({}, { changes, dryRun })).toMatchObject({
      status: 'failed',
      lines: [],
      error: expect.stringMatching(/2026-03-01 is before 2026-03-02.*--force/),
    });
  }
  const forced = await box.publish({}, { changes, force: true });
  expect(operations(forced)).toEqual(['2 DELETE']);
  for (const run of [forced, second]) await box.rollBack(sbdl, run);
  expect(await box.publish([[account('1', { country: 'Chile' })]], { changes })).toMatchObject({ sent: 1 });
});

test.each([
  ['parties', [[], [address('P1')]]],
  ['party_address', [[party('1')], []]],
])('a date without %s fails the run, unless that is allowed or the last load had none', async (table, rows) => {
  const box = new Topics();
  await box.publish([[account('1')], [party('1')], [address('P1')]]);
  const late = { status: 'failed', lines: [], error: expect.stringContaining(`${table} has no row of the load date`) };
  expect(await box.publish([[account('1')], ...rows], { changes, force: true })).toMatchObject(late);
  // If the ledger has lost the last load, the table still shows what consumers have.
  for (const [name, text] of Object.entries(box.files('home/ledger')).filter(([, text]) => text.startsWith('[')))
    box.write(`home/ledger/${name}`, JSON.stringify(JSON.parse(text).filter(({ id }) => id !== 'last published')));
  expect(await box.publish({}, { changes })).toMatchObject(late);
  expect(await box.publish({}, { changes, allowEmptyExtracts: true })).toMatchObject({ changes: { updates: 1 } });
  expect(await box.publish({}, { changes, force: true })).toMatchObject({ status: 'succeeded', sent: 0 });
});

test.each([null, '  '])('an account whose id is %j holds back the deletes of accounts', async (id) => {
  const box = new Topics();
  await box.publish([[account('1'), account('2')]]);
  const run = await box.publish([[account('1'), account(id)]], { changes });
  expect(run).toMatchObject({
    rejected: 1,
    sent: 0,
    warnings: [expect.stringContaining('No account is sent')],
  });
});

test.each([
  ['a comma too many', party('1', { id: 'A' }).replace(',', ',,')],
  ['a blank account', party(null, { id: 'A' })],
])('a party with %s stops every kind of load, as any account could lack it', async (_, bad) => {
  const box = new Topics();
  await box.publish([[account('1')], [party('1', { id: 'A' }), party('1', { id: 'B' })]]);
  const stopped = { status: 'failed', lines: [], error: expect.stringMatching(/1 bad row.*parties.csv, line 2/) };
  for (const options of [{}, { changes }])
    expect(await box.publish([[account('1')], [bad, party('1', { id: 'B' })]], options)).toMatchObject(stopped);
  const mended = await box.publish([[account('1')], [party('1', { id: 'B' })]], { changes });
  expect(partyChanges(mended, 1)).toEqual(['DELETE A']);
});

test('a blank party_id rejects its account, and in an address it stops the run until it is filtered', async () => {
  const box = new Topics();
  const accounts = [account('1'), account('2')];
  const parties = [party('1', { id: null }), party('2', { id: 'B' })];
  const stopped = await box.publish([accounts, parties, [address('B'), address(null)]]);
  expect(stopped).toMatchObject({ lines: [], error: expect.stringMatching(/address.csv, line 3.*addressFilter/) });
  const run = await box.publish({}, { addressFilter: 'party_id IS NOT NULL' });
  expect([operations(run), (await box.rejects())[0].reason]).toEqual([
    ['2 INSERT'],
    expect.stringMatching(/^parties.party_id is blank .*line 2/),
  ]);
});

test('an account that a full load lacks is deleted by the next --changes, and each topic has its past', async () => {
  const box = new Topics();
  await box.publish([[account('1'), account('2')]]);
  expect(operations(await box.publish([[account('1')]]))).toEqual(['1 INSERT']);
  expect(operations(await box.publish({}, { changes, topic: 'Contracts' }))).toEqual(['1 INSERT']);
  expect(operations(await box.publish({}, { changes, chunkSizeBytes: 50 }))).toEqual(['2 DELETE']);
});

test('what was last published moves only once all is sent, and the next run sends just the rest', async () => {
  const box = new Topics();
  const accounts = (country) => [range(60).map((id) => account(`${id}`, { country }))];
  const options = { changes, chunkSizeBytes: 600 };
  await box.publish(accounts('Peru'), options);

  const written = [];
  const failingAfter = (count) =>
    intercepting(async (write, [key], proceed) => {
      if (write !== 'output.moveIn') return proceed();
      if (written.length >= count) throw new Error('The disk is full.');
      written.push(key);
      return proceed();
    });
  const failed = await box.publish(accounts('Chile'), { ...options, wrap: failingAfter(3) });
  expect([failed.status, await box.rows('SELECT DISTINCT country FROM sbdl_files_contracts')]).toEqual([
    'failed',
    [['Peru']],
  ]);

  const next = await box.publish({}, { ...options, wrap: failingAfter(Infinity) });
  expect(next).toMatchObject({ status: 'skipped', earlier: { runId: failed.runId, status: 'succeeded', sent: 60 } });
  expect([written.length > 3, new Set(written).size, box.lines(failed.runId).length]).toEqual([
    true,
    written.length,
    60,
  ]);
  expect(await box.rows('SELECT DISTINCT country FROM sbdl_files_contracts')).toEqual([['Chile']]);
});
