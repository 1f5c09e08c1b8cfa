import { expect, test } from 'vitest';
import { sbdl } from '../../../functions/sbdl/job.ts';
import { account, address, DAY, party } from '../../support/contracts.ts';
import { failing } from '../../support/faults.ts';
import { range } from '../../support/samples.ts';
import { Topics } from './topics.ts';

const extract = ({ accounts = 100, parties = accounts, addresses = parties }) => [
  range(accounts).map((n) => account(`A${n}`)),
  range(parties).map((n) => party(`A${n}`, { id: `P${n}` })),
  range(addresses).map((n) => address(`P${n}`)),
];

test.each(['accounts', 'parties', 'addresses'])('a load that lacks over a tenth of the %s stops', async (kind) => {
  const box = new Topics();
  await box.publish(extract({}));
  // A whole load deletes no account, but it does replace each account's parties.
  for (const changes of kind === 'accounts' ? [true] : [false, true]) {
    const stopped = await box.publish(extract({ [kind]: 89 }), { changes });
    expect(stopped).toMatchObject({ lines: [], error: expect.stringMatching(`11 of 100 ${kind}.*--max-deleted`) });
  }
  expect(await box.publish({}, { changes: true, maxDeleted: '11%' })).toMatchObject({ sent: 11 });
});

test.each([
  [100, 90],
  [12, 2],
])('%i accounts may become %i', async (before, after) => {
  const box = new Topics();
  await box.publish(extract({ accounts: before }));
  expect(await box.publish(extract({ accounts: after }), { changes: true })).toMatchObject({ sent: 10 });
});

test('a whole load waits for late parties too', async () => {
  const box = new Topics();
  await box.publish(extract({ accounts: 2 }));
  const late = await box.publish(extract({ accounts: 2, parties: 0 }));
  expect(late).toMatchObject({ lines: [], error: expect.stringContaining('--allow-empty-extracts') });
  expect(await box.publish({}, { allowEmptyExtracts: true })).toMatchObject({ sent: 2 });
});

test('what a run had published before its commit was undone is corrected by the next', async () => {
  const box = new Topics();
  await box.publish([[account('1')]], { changes: true });
  const wrap = failing(/warehouse.upsert/, new Error('Binder Error: no'));
  expect(await box.publish([[account('1'), account('STRAY')]], { changes: true, wrap })).toMatchObject({
    status: 'failed',
  });
  const { payloads } = await box.publish([[account('1')]], { changes: true });
  expect(payloads.STRAY.contractIdentifier.operation).toBe('DELETE');
});

test('a year past 9999 has its sign', async () => {
  const { payloads } = await new Topics().publish([[account('1', { start: '9999-12-31T23:00:00Z' })]], {
    timeZone: 'Asia/Tokyo',
  });
  expect(payloads[1].contactStartDateTime.newValue).toBe('+10000-01-01T08:00:00.000+09:00');
});

test('brokers on another machine need a choice of auth', async () => {
  const settings = async (options) =>
    sbdl.settings(await sbdl.options.parseAsync({ loadDate: DAY, ...options }), { folder: '.' });
  await expect(settings({ brokers: 'broker.example:9092' })).rejects.toThrow('--auth');
  expect((await settings({ brokers: 'broker.example:9092', auth: 'tls' })).cluster.auth).toBe('tls');
  for (const brokers of ['localhost:9092', '127.0.0.1:9092'])
    expect((await settings({ brokers })).cluster.brokers).toEqual([brokers]);
});
