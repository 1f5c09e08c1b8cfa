import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DescribeStateMachineCommand, UpdateStateMachineCommand } from '@aws-sdk/client-sfn';
import { expect, test } from 'vitest';
import { RELEASE_COMMENT } from '../../layers/adapters/aws/names.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import { deployAgain } from './deploy-again.ts';
import {
  athena,
  delivered,
  drop,
  machineArn,
  ON_STACK,
  observe,
  outputs,
  reset,
  stepFunctions,
  trino,
} from './deployed.ts';

/** Deploys the environment again, with another template for mismo. */
function deployChange(box) {
  const folder = process.env.STACK_FOLDER;
  const settings = JSON.parse(readFileSync(join(folder, 'environments.json'), 'utf8'));
  settings.test.jobs.mismo = { template: box.write('new.xml', '<NewRelease/>') };
  writeFileSync(join(folder, 'changed.json'), JSON.stringify(settings));
  return deployAgain(box, 'changed.json');
}

/** What a deploy that is rolled back may leave: a version that is newer than the live definition. */
async function failDeploy() {
  const stateMachineArn = machineArn('mismo');
  const { definition } = await stepFunctions.send(new DescribeStateMachineCommand({ stateMachineArn }));
  const failed = definition.replace(RELEASE_COMMENT, `${RELEASE_COMMENT}failed-`);
  await stepFunctions.send(new UpdateStateMachineCommand({ stateMachineArn, definition: failed, publish: true }));
  await stepFunctions.send(new UpdateStateMachineCommand({ stateMachineArn, definition }));
}

/** Loads an event, and tells which versions of the function did it, and whether with the new template. */
async function load(id, meanwhile = () => {}) {
  const { executions } = await observe(() => drop({ [`mismo/${id}.dat`]: event(id) }).then(meanwhile));
  const key = (await delivered.list('mismo/')).find((key) => key.startsWith(`mismo/${id}-`));
  return {
    versions: [...new Set(JSON.stringify(executions[0].history).match(/(?<=:function:[\w-]+:)\d+/g))],
    isNew: String(await delivered.get(key)).includes('NewRelease'),
  };
}

// It ends on the first release, which the other tests expect.
test('a run keeps its own code through a deploy, the data stays, and revert brings the old release back', async () => {
  await reset();
  const box = new Sandbox();
  expect(await box.cli('revert', ...ON_STACK)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no earlier release'),
  });
  const before = await load('BEFORE');
  expect(before).toEqual({ versions: [expect.any(String)], isNew: false });

  await athena([{ kind: 'hold', matching: '^UNLOAD', times: 1 }]);
  const during = await load('DURING', async () => {
    await until('the run to be half-way', async () => (await athena()).faults[0].times === 0);
    await deployChange(box).finally(() => athena([]));
  });
  expect(during).toEqual(before);
  const after = await load('AFTER');
  expect([after, after.versions[0] === before.versions[0]]).toEqual([
    { versions: [expect.any(String)], isNew: true },
    false,
  ]);

  const reverts = [];
  for (let n = 0; n < 3; n++) {
    if (n === 2) await failDeploy();
    reverts.push((await box.cli('revert', ...ON_STACK)).stdout);
  }
  expect(reverts[0]).toMatch(/^test runs release \S+ again: .*mismo.*rollback/);
  expect([reverts[1] === reverts[0], reverts[2]]).toEqual([false, reverts[0]]);
  expect(await load('REVERTED')).toEqual(before);
  const { rows } = await trino(`SELECT event_id FROM ${outputs.Database}.event_meta ORDER BY 1`);
  expect(rows.flat()).toEqual(['AFTER', 'BEFORE', 'DURING', 'REVERTED']);
});
