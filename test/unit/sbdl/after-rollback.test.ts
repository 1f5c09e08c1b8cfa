import { expect, test } from 'vitest';
import { sbdl } from '../../../functions/sbdl/job.ts';
import { account } from '../../support/contracts.ts';
import { failing } from '../../support/faults.ts';
import { Topics } from './topics.ts';

const changes = true;
const operations = ({ payloads }) =>
  Object.entries(payloads)
    .map(([id, payload]) => `${id} ${payload.contractIdentifier.operation}`)
    .sort();
const RIGHT = [[account('same'), account('changed'), account('lost')]];
const WRONG = [[account('same'), account('changed', { taxId: 'wrong' }), account('stray')]];

test('after any rollbacks, changes start from what consumers have, even on loaded input', async () => {
  const box = new Topics();
  const runs = [await box.publish(RIGHT, { changes }), await box.publish(WRONG, { changes })];
  const rollbacks = [await box.rollBack(sbdl, runs[1]), await box.rollBack(sbdl, runs[0])];
  await box.rollBack(sbdl, rollbacks[1]);

  const mended = await box.publish(RIGHT, { changes });
  expect(operations(mended)).toEqual(['changed UPDATE', 'lost INSERT', 'stray DELETE']);
  expect(await box.publish(RIGHT, { changes })).toMatchObject({ status: 'skipped' });
  expect(operations(await box.publish([[account('same'), account('changed')]], { changes }))).toEqual(['lost DELETE']);
});

test('what a run that did not finish may have sent is sent whole, or deleted', async () => {
  const box = new Topics();
  await box.publish(RIGHT, { changes });
  const stopped = await box.publish(WRONG, { changes, wrap: failing(/^warehouse.upsert/) });
  expect(operations(stopped)).toEqual(['changed UPDATE', 'lost DELETE', 'stray INSERT']);
  await box.rollBack(sbdl, stopped);
  expect(operations(await box.publish(RIGHT, { changes }))).toEqual(['changed INSERT', 'lost INSERT', 'stray DELETE']);
});
