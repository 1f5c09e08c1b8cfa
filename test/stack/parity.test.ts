import { beforeEach, expect, test } from 'vitest';
import { catalog } from '../../functions/catalog.ts';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { loadRecord } from '../../layers/core/records/run-record.ts';
import { Drill, LAPTOP } from '../support/drill.ts';
import { LENDING, lendingFiles } from '../support/lending.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarioOf } from '../support/scenarios.ts';
import {
  athena,
  data,
  delivered,
  drop,
  drops,
  observe,
  outputs,
  rejectsOnStack,
  reset,
  start,
  trino,
} from './deployed.ts';
import { cases } from './parity-cases.ts';
import { STACK } from './stack-runtime.ts';
import { atHome, onStack } from './table-contents.ts';

const MAX_STATEMENTS = 10;
/** For a routine run of a few chunks. */
const SMALL_RUN = { states: 8, statesWithVpc: 12, statementsInARow: 3 };
/** It must look for ties before it writes. */
const SCD2_STATEMENTS_IN_A_ROW = 4;

beforeEach(reset);

test('every job has a case', () => {
  // No drop starts publish, so pipelines.test.ts compares it.
  expect([...cases.map(({ job }) => job), 'publish']).toEqual(expect.arrayContaining(catalog.map(({ name }) => name)));
});

const comparable = ({
  status,
  read,
  accepted,
  rejected,
  skipped,
  sent,
  warnings,
  metrics,
  rows,
  checks,
  inputs,
  failure,
}) => ({
  ...{ status, read, accepted, rejected, skipped, sent, warnings, metrics, rows, checks },
  inputs,
  error: failure?.message.replace(/\d{8}-\d{6}-\w{7}/g, ''),
});

async function deliveredFiles(job) {
  const files = (await delivered.list(`${job}/`)).map(async (key) => [
    key.slice(job.length + 1),
    String(await delivered.get(key)),
  ]);
  return Object.fromEntries(await Promise.all(files));
}

/** The longest chain of statements of which each was sent after the one before had ended. */
function inARow(queries) {
  const lengths = [];
  for (const query of queries) {
    const before = lengths.filter((_, n) => queries[n].CompletionDateTime <= query.SubmissionDateTime);
    lengths.push(1 + Math.max(0, ...before));
  }
  return Math.max(0, ...lengths);
}

/** A Map's chunks are child executions, whose states are left out here. */
function costOf({ executions: [execution], queries }) {
  const entered = execution.history.filter(
    ({ type, stateEnteredEventDetails: state }) => type.endsWith('StateEntered') && !state.name.endsWith(' chunk'),
  );
  return {
    statements: queries.length,
    statementsInARow: inARow(queries),
    states: entered.length,
    maps: entered.filter(({ type }) => type === 'MapStateEntered').length,
    usesVpc: entered.some(({ stateEnteredEventDetails: state }) => state.name.includes('VPC')),
  };
}

/** Some side tables are made only when they get a row. */
async function expectSame(box, table, label) {
  const orMissing = (error) => (/__\w+['"]? does not exist/.test(error.message) ? 'missing' : Promise.reject(error));
  expect(await onStack(table).catch(orMissing), label).toEqual(await atHome(box, table).catch(orMissing));
}

test.each(cases)('$job gives the same on the stack as on a laptop', async ({ job, flags, steps }) => {
  const box = new Sandbox();
  const { tables } = catalog.find((entry) => entry.name === job);
  const costs = {};
  let last = {};

  for (const { files, args, expected, routine } of steps) {
    box.writeAll('.', files);
    // Statements that are sent side by side then overlap, however busy the machine is.
    await athena(routine === 'small' ? [{ kind: 'slow', matching: '', times: 99, seconds: 1 }] : []);
    const [observed, { stdout }] = await Promise.all([
      observe(() => drop(files)),
      box.cli(job, ...(flags ?? args), '--json'),
    ]);
    // sbdl names its input by its whole path.
    const relative = (value) => JSON.parse(JSON.stringify(value).replaceAll(`${box.folder}/`, ''));
    const local = relative(await loadRecord(new FolderStore(box.home), JSON.parse(stdout)));
    const [remote] = observed.runs;

    expect(observed.runs).toMatchObject([expected]);
    expect(observed.executions).toMatchObject([{ status: expected.status === 'failed' ? 'FAILED' : 'SUCCEEDED' }]);
    expect(comparable(remote)).toEqual(comparable(local));
    expect(await rejectsOnStack(remote)).toEqual(relative(await box.rejects(local)));
    for (const table of tables(local.request.settings).filter(({ outlastsRollback }) => !outlastsRollback))
      await expectSame(box, table, table.name);
    expect(await deliveredFiles(job)).toEqual(box.files(`home/${job}`));
    const states = observed.executions[0].history.flatMap((step) => step.stateExitedEventDetails?.output ?? []);
    expect(Math.max(...states.map((state) => state.length)), 'the largest state').toBeLessThan(2000);
    if (routine) costs[routine] = costOf(observed);
    if (remote.status === 'succeeded') last = { local, remote, input: observed.executions[0].input };
  }

  await athena([]);
  const [undone] = await Promise.all([
    observe(() => start('rollback', { target: last.remote.scope, parameters: { run: last.remote.runId } })),
    box.cli('rollback', last.local.runId),
  ]);
  expect(undone).toMatchObject({
    executions: [{ status: 'SUCCEEDED' }],
    runs: [{ status: 'succeeded', undoes: last.remote.runId }],
  });
  for (const table of tables(last.local.request.settings)) await expectSame(box, table, `${table.name}, rolled back`);
  // A pipeline finds its files by itself, and would find the one that has failed.
  if (job === 'pipeline') await drops.remove(Object.keys(steps.at(-1).files));
  const again = await observe(() =>
    start(job, { target: JSON.parse(last.input).target, paths: last.remote.request.paths }),
  );
  const { read, sent } = last.remote;
  // Consumers still have what was sent.
  if (sent) expect(again.runs, 'loaded again').toMatchObject([{ status: 'succeeded', read, sent: 0 }]);
  else expect(again.runs.map(comparable), 'loaded again').toEqual([comparable(last.remote)]);

  const { small, large } = costs;
  if (small) {
    console.log(`${job}, routine runs: ${JSON.stringify(costs)}`);
    expect([small.maps, large.maps > 0]).toEqual([0, true]);
    expect(small.states).toBeLessThanOrEqual(small.usesVpc ? SMALL_RUN.statesWithVpc : SMALL_RUN.states);
    expect(small.statementsInARow).toBeLessThanOrEqual(
      job === 'scd2' ? SCD2_STATEMENTS_IN_A_ROW : SMALL_RUN.statementsInARow,
    );
    expect(large.statements).toBeLessThanOrEqual(MAX_STATEMENTS);
  }

  const leftovers = await Promise.all(['work/', 'open/', 'inbox/'].map((folder) => data.list(folder)));
  expect([...leftovers.flat(), ...(await trino(`SHOW TABLES FROM ${outputs.Database}_staging`)).rows]).toEqual([]);
});

test('a template with a list gives the same documents on Athena as on a laptop', async () => {
  const beside = { 't.xml': '<A>{{#PARTS}}<P>{{N}} {{LOAN_ID}}</P>{{/PARTS}}{{^PARTS}}none{{/PARTS}}</A>' };
  const scenario = { ...scenarioOf('mismo'), beside, options: { template: 't.xml' } };
  const files = { 'a.dat': event('E1', { parts: [{ n: '<1>' }, { n: 2 }] }) + event('E2') };
  const [local, remote] = [new Drill(scenario), new Drill(scenario, STACK)];
  for (const drill of [local, remote]) await drill.loadOnly(files);
  expect((await trino(`SELECT xml_text FROM ${outputs.Database}.xml_out_record ORDER BY event_id`)).rows).toEqual([
    ['<A><P>&lt;1&gt; LN1</P><P>2 LN1</P></A>'],
    ['<A>none</A>'],
  ]);
  expect(await remote.collect()).toEqual(await local.collect());
});

test.each(['curate', 'scd2', 'regulatory', 'pipeline'])(
  'a dry run of %s counts the same row changes on Athena',
  async (job) => {
    const counts = [LAPTOP, STACK].map(async (backend) => {
      const drill = new Drill(scenarioOf(job), backend);
      await drill.load(1);
      return (await drill.loadOnly(Object.assign({}, ...drill.scenario.loads), { dryRun: true })).rowChanges;
    });
    const [local, remote] = await Promise.all(counts);
    expect([remote, local.length > 0]).toEqual([local, true]);
  },
);

test("a user's own reports, with a check that rejects, are the same on Athena as on a laptop", async () => {
  const checks = [{ name: 'no c', table: 'loan', expect: "remarks <> 'c'", onFailure: 'reject' }];
  const options = { definition: 'definition.json', checks };
  const scenario = { ...scenarioOf('regulatory'), beside: lendingFiles(), options };
  const [local, remote] = [new Drill(scenario), new Drill(scenario, STACK)];
  const runs = await Promise.all([local, remote].map((drill) => drill.loadOnly(LENDING, { chunkSizeBytes: 30 })));

  const [expected, actual] = runs.map((run) => ({ ...comparable(run), inputs: run.inputs.length }));
  expect(actual).toEqual(expected);
  expect(actual).toMatchObject({ status: 'succeeded', rejected: 1, rows: [{ table: 'lending' }, { written: 1 }] });
  expect((await trino(`SELECT * FROM ${outputs.Database}.lending ORDER BY 1`)).rows).toEqual([
    ['Oslo', '10.50', '10.50', 'a'],
    ['Riga', '1000.00', '1,000.00', 'b'],
  ]);
  for (const table of catalog.find(({ name }) => name === 'regulatory').tables(runs[0].request.settings))
    expect(await onStack(table), table.name).toEqual(await atHome(local, table));
});
