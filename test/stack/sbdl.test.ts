import { beforeAll, expect, test } from 'vitest';
import { account, address, contractFiles, party } from '../support/contracts.ts';
import { drop, functionLogs, observe, reset, setSecret, start } from './deployed.ts';
import { consume, KAFKA_LOGIN } from './services/kafka.ts';

beforeAll(reset);

test('a drop reaches the consumer, also when the password was wrong at first', async () => {
  const files = {
    ...contractFiles([account('6982391060', { taxId: 'TAX-7741' })], [party('6982391060')], [address('P1')]),
    _SUCCESS: '',
  };
  await setSecret('millrace/kafka', { ...KAFKA_LOGIN, password: 'a-wrong-one' });
  const refused = await observe(() =>
    drop(Object.fromEntries(Object.entries(files).map(([name, text]) => [`sbdl/2026-03-01/${name}`, text]))),
  );
  expect(refused.executions).toMatchObject([
    { status: 'FAILED', cause: expect.stringContaining('sign-in of the secret millrace/kafka') },
  ]);
  expect(refused.executions[0].history.filter(({ type }) => /(Task|LambdaFunction)Failed/.test(type))).toHaveLength(1);

  // The drop that was left waiting goes first. It has then been published, so this execution's own run has nothing new.
  await setSecret('millrace/kafka', KAFKA_LOGIN);
  const { runs } = await observe(() => start('sbdl', { paths: ['sbdl/2026-03-01/'] }));
  expect(runs).toMatchObject([{ status: 'succeeded', sent: 1 }, { status: 'skipped' }]);

  const messages = (await consume(process.env.KAFKA_PLAIN, 'contracts')).filter(({ key }) => key === '6982391060');
  expect(messages.map(({ partition, value }) => [partition, JSON.parse(value).payload])).toMatchObject([
    [
      3,
      {
        contactStartDateTime: { operation: 'INSERT', newValue: '2020-01-02T04:04:05.678+01:00' },
        partyRelations: [{ partyAddress: { newValue: { addressPostalCode: '00120' } } }],
      },
    ],
  ]);
  expect(await functionLogs(runs[0].runId)).not.toMatch(/a-wrong-one|not-a-real|TAX-7741/);
});
