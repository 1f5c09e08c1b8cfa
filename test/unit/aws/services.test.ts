import { ExecutionDoesNotExist } from '@aws-sdk/client-sfn';
import { expect, test } from 'vitest';
import { storeBatch } from '../../../functions/platform/topic-reader/store-batch.ts';
import { storeUndelivered } from '../../../functions/platform/topic-reader/undelivered.ts';
import { AthenaStatements } from '../../../layers/adapters/aws/athena/statements.ts';
import { isRunning } from '../../../layers/adapters/aws/executions.ts';
import { FolderStore } from '../../../layers/adapters/local/folder-store.ts';
import { PermanentError } from '../../../layers/base/errors.ts';
import { kafkaEvent } from '../../support/kafka-event.ts';
import { Sandbox } from '../../support/sandbox.ts';

test('an execution that is not known at first is asked after again', async () => {
  const answers = [new ExecutionDoesNotExist({}), { status: 'RUNNING' }];
  const send = async () => (answers[0] instanceof Error ? Promise.reject(answers.shift()) : answers.shift());
  expect(await isRunning({ send }, 'arn')).toBe(true);
});

/** An Athena whose first query fails in this way, and whose second succeeds. */
function failingOnce(AthenaError, StateChangeReason) {
  const outcomes = [{ State: 'FAILED', AthenaError, StateChangeReason }, { State: 'SUCCEEDED' }];
  const send = async ({ input }) =>
    input.QueryString ? { QueryExecutionId: 'id' } : { QueryExecution: { Status: outcomes.shift() } };
  return new AthenaStatements({ client: { send }, session: {}, giveUpAt: Infinity }).run(() => 'SELECT 1');
}

test.each([
  [{ ErrorCategory: 1, ErrorType: 0, Retryable: true }],
  [{ ErrorCategory: 1, ErrorType: 8 }],
  [{ ErrorCategory: 1, ErrorType: 210, Retryable: true }],
  [{ ErrorCategory: 1, ErrorType: 200, Retryable: false }],
  [{ ErrorCategory: 1, ErrorType: 200 }, "line 1:8: mismatched input 'from'"],
])('the error %j of Athena is permanent', async (error, reason) => {
  await expect(failingOnce(error, reason)).rejects.toThrow(PermanentError);
});

test.each([
  [{ ErrorCategory: 1, ErrorType: 100 }],
  [{ ErrorCategory: 3, ErrorType: 1401, Retryable: true }],
  [{ ErrorCategory: 2, ErrorType: 233, Retryable: false }, 'ICEBERG_COMMIT_ERROR: conflict'],
])('after the error %j the statement is sent again', async (error, reason) => {
  expect(await failingOnce(error, reason)).toMatchObject({ attempt: 1 });
});

test.each([(batch) => batch, JSON.stringify])(
  'a batch that Lambda gave up is stored as if delivered (%#)',
  async (written) => {
    const box = new Sandbox();
    const deployment = { folders: [{ topic: 't', folder: 'scd2/a/' }] };
    const batch = kafkaEvent('t', [{ partition: 0, offset: 7, value: '{"k": 1}' }]);
    const record = { requestContext: { condition: 'RetryAttemptsExhausted' }, payload: written(batch) };
    box.write('undelivered/2026-01-31T10:00 a', JSON.stringify(record));
    const bodies = [{ Event: 's3:TestEvent' }, { Records: [{ s3: { object: { key: '2026-01-31T10%3A00+a' } } }] }];
    const [undelivered, drops, usual] = ['undelivered', 'drops', 'usual'].map(
      (name) => new FolderStore(box.path(name)),
    );
    const told = [];
    const event = { Records: bodies.map((body) => ({ body: JSON.stringify(body) })) };
    await storeUndelivered(event, deployment, { undelivered, drops, notify: async (text) => told.push(text) });
    await storeBatch(batch, deployment, usual);
    expect([Object.keys(box.files('drops')).length, box.files('drops')]).toEqual([1, box.files('usual')]);
    expect(told).toEqual([expect.stringMatching(/1 Kafka record \(RetryAttemptsExhausted\)/)]);
  },
);
