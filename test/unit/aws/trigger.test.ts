import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { catalog } from '../../../functions/catalog.ts';
import { startRuns } from '../../../functions/platform/trigger/start-runs.ts';
import { FolderStore } from '../../../layers/adapters/local/folder-store.ts';
import { planDeployment } from '../../../layers/config/plan-deployment.ts';
import { Sandbox } from '../../support/sandbox.ts';

const sample = (name) => readFileSync(`events/aws/${name}.json`, 'utf8');
const dropOf = (key) => sample('drop-notification').replace(/mismo\/[^"]*/, key);

async function deliver(bodies, { refusing } = {}) {
  const box = new Sandbox();
  const started = [];
  const deadLetters = [];
  const response = await startRuns(
    bodies.map((body, n) => ({ messageId: `m${n}`, receiptHandle: `r${n}`, body })),
    {
      routes: (await planDeployment('templates/environments.json', 'qa', catalog)).routes,
      store: new FolderStore(box.home),
      async startExecution(job, name, input) {
        if (job === refusing) throw new Error('throttled');
        expect(name).toMatch(/^[\w-]{1,80}$/);
        started.push([
          job,
          JSON.parse(box.files(`home/inbox/${job}/${input.target}`)[`${input.announcement}.json`]).paths,
        ]);
      },
      sendDeadLetter: async (body, reason) => void deadLetters.push([body, reason]),
      warn() {},
    },
  );
  return { started, deadLetters, retried: response.batchItemFailures.map((failure) => failure.itemIdentifier) };
}

test("a batch's files become one execution, each once, with their keys decoded", async () => {
  const { started } = await deliver([sample('drop-notification'), dropOf('mismo/b.dat'), sample('drop-notification')]);
  expect(started).toEqual([['mismo', ['mismo/février a+b.dat', 'mismo/b.dat']]]);
});

test("scd2 starts on the files of its entity's sources only", async () => {
  const keys = ['scd2/rdl_customer/2026/1.json', 'scd2/RDL_CUSTOMER_INIT_ST.csv', 'scd2/rdl_policy.csv'];
  expect((await deliver(keys.map(dropOf))).started).toEqual([['scd2', keys.slice(0, 2)]]);
});

test("a Delta table's commit starts scd2 on the table, and the rest of its log starts nothing", async () => {
  const log = 'scd2/rdl_customer/_delta_log';
  const keys = [
    `${log}/${'7'.padStart(20, '0')}.json`,
    `${log}/${'7'.padStart(20, '0')}.crc`,
    `${log}/_last_checkpoint`,
  ];
  expect((await deliver(keys.map(dropOf))).started).toEqual([['scd2', ['scd2/rdl_customer/']]]);
});

test('each snapshot starts on its own marker', async () => {
  const { started } = await deliver(['regulatory/mon/_SUCCESS', 'regulatory/_SUCCESS'].map(dropOf));
  expect(started).toEqual([
    ['regulatory', ['regulatory/mon/']],
    ['regulatory', ['regulatory/']],
  ]);
});

test("hidden files, folders, a table's own marker, other folders and the test event start nothing", async () => {
  const keys = [
    'mismo/_SUCCESS',
    'mismo/.tmp/a',
    'mismo/day/',
    'regulatory/mon/BRANCH.csv',
    'regulatory/mon/branch/_SUCCESS',
    'mismo2/a',
  ];
  expect(await deliver([...keys.map(dropOf), sample('s3-test-event')])).toEqual({
    started: [],
    deadLetters: [],
    retried: [],
  });
});

test('a message that can never be handled is set aside, and one that may be is retried alone', async () => {
  const bodies = ['{', dropOf('mismo/%E9'), dropOf('regulatory/_SUCCESS'), dropOf('mismo/a')];
  expect(await deliver(bodies, { refusing: 'regulatory' })).toEqual({
    started: [['mismo', ['mismo/a']]],
    deadLetters: [
      [bodies[0], 'The message is not JSON.'],
      [bodies[1], 'The key is not URL-encoded.'],
    ],
    retried: ['m2'],
  });
});

test('a drop that is sent back from the dead-letter queue starts again', async () => {
  const { started } = await deliver([JSON.stringify({ job: 'mismo', target: 'default', paths: ['mismo/a'] })]);
  expect(started).toEqual([['mismo', ['mismo/a']]]);
});
