import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { largestChunkBytesOf } from '../../layers/config/chunk-size.ts';
import { connecting } from '../../layers/core/workflow/step.ts';
import { intercepting } from '../support/faults.ts';
import { deploy } from '../support/machine.ts';
import { event, range } from '../support/samples.ts';

const idsOf = (count) => range(count).map((n) => `E${String(n).padStart(4, '0')}`);
const EVENT_BYTES = event('E0000').length;
const whoDid = ({ invocations }) => invocations.map(([who]) => who);

/** Drops so many events and one bad line, and checks that all arrive once. */
async function load(count, options, wrap) {
  const { box, execution, drop, loaded, notified } = await deploy(options);
  await drop('1', {
    a: `${idsOf(count)
      .map((id) => event(id))
      .join('')}bad\n`,
  });
  const run = execution('1', wrap);
  expect(await run.finish()).toMatchObject({
    next: 'succeed',
    report: { status: 'succeeded', accepted: count, rejected: 1 },
  });
  expect([await loaded(), box.files('home/work'), box.files('home/inbox')]).toEqual([idsOf(count), {}, {}]);
  return { ...run, record: notified.at(-1) };
}

test('one invocation does all steps of a small run, and the record shows each', async () => {
  const run = await load(3);
  expect(whoDid(run)).toEqual(['worker']);
  expect(run.record.steps.map(({ name }) => name)).toEqual(run.invocations[0][1]);
  expect(run.invocations[0][1]).toEqual(
    expect.arrayContaining(['stage-records', 'keep-rejects', 'write-tables', 'write-documents']),
  );
});

test('only the steps that have many chunks go to Maps', async () => {
  const { invocations } = await load(8, { chunkSizeBytes: EVENT_BYTES });
  const mapped = invocations.flatMap(([who, steps]) => (who === 'map' ? steps : []));
  expect(new Set(mapped)).toEqual(new Set(['stage-records', 'write-documents']));
  expect(invocations.filter(([who]) => who === 'worker')).toHaveLength(2);
});

test.each([1, 2, 5])(
  'an invocation that is late after %i steps hands on, and the last chunks go to a Map',
  async (stepsEach) => {
    const run = await load(3, { chunkSizeBytes: EVENT_BYTES, stepsEach });
    expect(Math.max(...run.invocations.map(([, steps]) => steps.length))).toBe(stepsEach);
    expect(whoDid(run)).toContain('map');
  },
);

test.each([Infinity, 1])('the function in the VPC does the connecting steps and no others (%d)', async (stepsEach) => {
  const inVpc = ['list-files', 'scan-files', 'write-documents'];
  const job = { ...mismo, steps: mismo.steps.map((step) => (inVpc.includes(step.name) ? connecting(step) : step)) };
  const { invocations } = await load(2, { job, hasVpc: true, stepsEach });
  for (const [who, steps] of invocations)
    for (const step of steps) expect(who, step).toBe(inVpc.includes(step) ? 'connector' : 'worker');
});

test('an invocation that dies after a write is repeated, and the run ends in the right tables', async () => {
  const writes = [];
  await load(
    2,
    {},
    intercepting((name, [subject], proceed) => {
      writes.push(`${name} ${subject?.name ?? subject}`);
      return proceed();
    }),
  );
  // Begin has made those before the first of the work area. Every fifth is tried, and the last, in End's part.
  const first = writes.findIndex((write) => write.includes(' work/'));
  for (const fatal of range(writes.length).filter((n) => n >= first && (writes.length - 1 - n) % 5 === 0)) {
    let n = 0;
    const dying = intercepting(async (_name, _args, proceed) => {
      const isFatal = n++ === fatal;
      const result = await proceed();
      if (isFatal) throw new Error(`died after ${writes[fatal]}`);
      return result;
    });
    await load(2, { retries: 1 }, dying);
  }
});

test.each([
  [200, undefined, 'bundle', 200],
  [150, 4, 'bundle', 150],
  [200, 4, 'bundle', 100],
  [800, 4, 'bundle', 200],
  [200, 4, 'files', 200],
])('%i pieces, which may be packed by %s, with XML as %s, make %i chunks', async (pieces, factor, xml, chunks) => {
  const stopping = { ...mismo, steps: mismo.steps.slice(0, 3) };
  const sizes = { chunkSizeBytes: EVENT_BYTES - 1, largestChunkBytes: factor && factor * (EVENT_BYTES - 1) };
  const { execution, drop } = await deploy({ job: stopping, options: { xml }, ...sizes });
  await drop('1', {
    a: idsOf(pieces)
      .map((id) => event(id))
      .join(''),
  });
  let listed = [];
  const watching = intercepting((_name, [key, body], proceed) => {
    if (`${key}`.endsWith('chunks/plan-chunks.json')) listed = JSON.parse(body);
    return proceed();
  });
  await execution('1', watching).finish();
  expect(listed).toHaveLength(chunks);
});

test("chunks grow as far as the function's size allows, and not at all if their size was chosen", () => {
  const MIB = 2 ** 20;
  const usual = {
    chunkSizeBytes: 32 * MIB,
    functionMemoryMib: 3008,
    functionDiskMib: 4096,
    functionTimeoutSeconds: 900,
  };
  const changes = [
    {},
    { functionMemoryMib: 10_240, functionDiskMib: 10_240 },
    { functionDiskMib: 512 },
    { chunkSizeBytes: MIB },
  ];
  expect(changes.map((change) => largestChunkBytesOf({ ...usual, ...change }))).toEqual([
    128 * MIB,
    256 * MIB,
    32 * MIB,
    undefined,
  ]);
});
