import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { mismo } from '../../../functions/mismo/job.ts';
import { PermanentError } from '../../../layers/base/errors.ts';
import { failing, intercepting } from '../../support/faults.ts';
import { deploy } from '../../support/machine.ts';
import { event } from '../../support/samples.ts';

test('the execution with the lease loads all that is waiting, and the others wait and find nothing', async () => {
  const { execution, drop, loaded, notified } = await deploy();
  await drop('1', { a: event('A') });
  await drop('2', { b: event('B') });
  const first = execution('1');
  const second = execution('2');
  expect([(await first.start()).next, (await second.start()).next]).toEqual(['run', 'wait']);
  expect(await first.finish()).toMatchObject({ next: 'succeed', report: { accepted: 2 } });
  expect((await second.finish()).next).toBe('succeed');
  expect([await loaded(), notified.length]).toEqual([['A', 'B'], 1]);
});

test('one bad file fails the execution, and the files dropped with it still load', async () => {
  const { box, execution, drop, loaded, notified } = await deploy();
  await drop('1', { a: event('A'), bad: gzipSync(event('X')).subarray(0, 30), c: event('C') });
  expect(await execution('1').finish()).toMatchObject({
    next: 'fail',
    failure: expect.stringContaining('bad is a truncated'),
  });
  expect([await loaded(), notified.map(({ status }) => status)]).toEqual([
    ['A', 'C'],
    ['failed', 'succeeded'],
  ]);
  expect(box.files('home/inbox')).toEqual({});
});

test('the drop of an execution that was aborted is loaded by the next one', async () => {
  const { execution, drop, loaded } = await deploy();
  await drop('1', { a: event('A') });
  const first = execution('1');
  await first.start();
  first.abort();
  await drop('2', { b: event('B') });
  expect((await execution('2').finish()).next).toBe('succeed');
  expect(await loaded()).toEqual(['A', 'B']);
});

test('a drop that two runs have failed on becomes a dead letter, and holds up no other', async () => {
  const { box, execution, drop, loaded, deadLetters } = await deploy();
  const poisoned = (runtime) => ({
    ...runtime,
    inputs: {
      ...runtime.inputs,
      read: (id, range) => (id.endsWith('poison') ? crash() : runtime.inputs.read(id, range)),
    },
  });
  const crash = () => {
    throw new Error('secret 123-45-6789');
  };
  await drop('1', { poison: event('A') });
  expect(await execution('1', poisoned).finish()).toMatchObject({
    next: 'fail',
    failure: expect.not.stringContaining('6789'),
  });
  await drop('2', { b: event('B') });
  await execution('2', poisoned).finish();
  expect([await loaded(), deadLetters]).toEqual([['B'], [[box.path('poison')]]]);
});

test('drops that fail for good with no one file to blame become a dead letter at once', async () => {
  const { box, execution, drop, deadLetters } = await deploy();
  const refusing = intercepting((name, _, proceed) =>
    name === 'warehouse.export' ? Promise.reject(new PermanentError('No.')) : proceed(),
  );
  await drop('1', { a: event('A'), b: event('B') });
  expect((await execution('1', refusing).finish()).next).toBe('fail');
  expect([deadLetters, box.files('home/inbox')]).toEqual([[[box.path('a'), box.path('b')]], {}]);
});

test('a run that failed after its commit is finished by the next execution, once', async () => {
  const { box, execution, drop, loaded } = await deploy();
  const noOutput = intercepting((name, _, proceed) =>
    name === 'output.putAll' ? Promise.reject(new Error('down')) : proceed(),
  );
  await drop('1', { a: event('A') });
  expect((await execution('1', noOutput).finish()).next).toBe('fail');
  await drop('2', { b: event('B') });
  expect((await execution('2').finish()).next).toBe('succeed');
  expect([await loaded(), Object.keys(box.files('out')).length, box.files('home/inbox')]).toEqual([['A', 'B'], 2, {}]);
});

test('a dry run loads nothing that is waiting, tells nobody, and does not fail its execution', async () => {
  const { box, execution, drop, notified, deadLetters } = await deploy();
  await drop('1', { a: event('A') });
  const paths = [box.write('bad', gzipSync(event('X')).subarray(0, 30))];
  expect(await execution('dry', undefined, { dryRun: true, paths }).finish()).toMatchObject({
    next: 'succeed',
    report: { status: 'failed' },
  });
  expect([Object.keys(box.files('home/inbox')), box.files('home/runs'), notified, deadLetters]).toEqual([
    ['mismo/default/1.json'],
    {},
    [],
    [],
  ]);
});

test.each([
  ['after its commit', /output\.put/, 'succeeded'],
  ['before its commit', /warehouse\.export/, 'skipped'],
])('the drop of a run that stopped %s and is rolled back is not loaded by the next one', async (_, write, status) => {
  const { box, execution, drop, loaded, notified } = await deploy();
  await drop('1', { a: event('A') });
  expect((await execution('1', failing(write)).finish()).next).toBe('fail');
  await drop('2', { b: event('B') });
  expect(await box.rollBack(mismo, notified[0])).toMatchObject({ status });
  expect((await execution('2').finish()).next).toBe('succeed');
  expect([await loaded(), box.files('home/inbox')]).toEqual([['B'], {}]);
});
