import { expect, test } from 'vitest';
import { rejectsOf } from '../../layers/core/records/rejects.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { Drill } from '../support/drill.ts';
import { intercepting } from '../support/faults.ts';
import { scenarios } from '../support/scenarios.ts';

/** A write fails before or after it takes effect. Then the run either goes on to record its failure, or is dead. */
const FAULTS = [
  { moment: 'before', isFatal: true },
  { moment: 'after', isFatal: true },
  { moment: 'before', isFatal: false },
  { moment: 'after', isFatal: false },
];

/** Calls `around(label, proceed)` for each write. A label is the same in every run of the same work. */
function labelling(around) {
  const seen = new Map();
  return intercepting((name, args, proceed) => {
    const subject = (name === 'warehouse.export' ? args[1] : args[0]) ?? '';
    const kind = `${name} ${subject.name ?? subject}`.replace(
      /\d{8}-\d{6}-\w{7}|\w{8}(-\w{4}){3}-\w{12}|\d{12,}/g,
      '#',
    );
    seen.set(kind, (seen.get(kind) ?? 0) + 1);
    return around(`${kind} (${seen.get(kind)})`, proceed);
  });
}

function striking({ label, moment, isFatal }) {
  const fault = { hasStruck: false };
  fault.wrap = labelling(async (write, proceed) => {
    if (fault.hasStruck && isFatal) throw new Error('injected');
    if (write !== label) return proceed();
    if (moment === 'after') await proceed();
    fault.hasStruck = true;
    throw new Error('injected');
  });
  return fault;
}

const loadBoth = async (drill) => {
  await drill.clear();
  await drill.load(1);
  return drill.load(2);
};

/**
 * What is crashed, for the scenarios that have what it `needs`. `prepare` gives what `act` needs, and `reset` brings
 * back the state before it. After a fault `act` is repeated, unless there is another way to `recover`.
 */
const PHASES = {
  'the first load': {
    prepare: (drill) => drill.clear(),
    act: (drill, _, wrap) => drill.load(1, { wrap }),
    reset: (drill) => drill.clear(),
  },
  'a later load': {
    prepare: (drill) => drill.clear().then(() => drill.load(1)),
    act: (drill, _, wrap) => drill.load(2, { wrap }),
    // Consumers keep what a run that is rolled back has sent, so the same load would send nothing.
    reset: (drill, succeeded) => (succeeded.sent ? drill.clear().then(() => drill.load(1)) : drill.rollBack(succeeded)),
  },
  'a rollback': {
    prepare: loadBoth,
    act: (drill, load, wrap) => drill.rollBack(load, { wrap }),
    reset: (drill) => drill.load(2),
  },
  'a Delta table': {
    needs: 'delta',
    prepare: (drill) => drill.clear(),
    act: (drill, _, wrap) => drill.loadOnly(drill.scenario.delta(), { wrap, options: { maxRejected: '100%' } }),
    reset: (drill) => drill.clear(),
  },
  'an import': {
    needs: 'old',
    prepare: (drill) => drill.clear(),
    act(drill, _, wrap) {
      const { table, text } = drill.scenario.old;
      return drill.loadOnly({ 'old.csv': text }, { importing: { table }, wrap });
    },
    reset: (drill) => drill.clear(),
  },
  'a reprocess': {
    needs: 'mended',
    prepare: loadBoth,
    act: (drill, _, wrap) => drill.loadOnly(drill.scenario.mended, { reprocess: true, wrap }),
    // It is never skipped, so it is repeated only if the run that finishes it leaves the files unloaded.
    async recover(drill) {
      await drill.loadOnly({});
      if ((await drill.loadOnly(drill.scenario.mended, { dryRun: true })).status !== 'skipped') await this.act(drill);
    },
    reset: (drill, succeeded) => drill.rollBack(succeeded),
  },
};

/** Does something, and gives the one run that succeeded and all that can be seen afterwards. */
async function outcomeOf(drill, act) {
  await drill.collect();
  const known = new Set((await drill.at(({ store }) => listRuns(store))).map(({ runId }) => runId));
  await act();
  const [runs, rejectFiles] = await drill.at(async ({ store }) => {
    const upstream = drill.scenario.upstream?.entry.name;
    const added = (await listRuns(store)).filter(({ job, runId }) => !known.has(runId) && job !== upstream);
    const records = await Promise.all(added.map((run) => loadRecord(store, run)));
    const standing = records.filter(({ status }) => status === 'succeeded' || status === 'running');
    return [standing, standing[0] && (await store.list(rejectsOf(standing[0]).folder)).length];
  });
  const reports = runs.map(({ status, read, accepted, rejected, skipped, sent }) => ({
    status,
    read,
    accepted,
    rejected,
    skipped,
    sent,
  }));
  const seen = {
    reports,
    rejectFiles,
    state: await drill.state(),
    delivered: await drill.collect(),
    leftovers: await drill.leftovers(),
  };
  return { succeeded: runs[0], seen };
}

/**
 * Fails each write of each job in turn, runs again, and expects what one clean run gives. `choose` may leave points
 * out. `every` thins them out; an odd number still meets each kind of fault.
 */
export function crashMatrix({
  backend,
  every = 1,
  choose = () => true,
  jobs = scenarios,
  phases = Object.keys(PHASES),
}) {
  const cases = jobs.flatMap((scenario) =>
    phases.flatMap((phase) => (scenario[PHASES[phase].needs ?? 'loads'] ? { ...scenario, phase } : [])),
  );
  let count = 0;
  const isDue = () => ++count % every === 0;

  test.each(cases)('$job: $phase survives a fault at each write', async ({ phase, ...scenario }) => {
    const { prepare, act, recover = act, reset } = PHASES[phase];
    const drill = new Drill(scenario, backend);
    let given = await prepare(drill);
    const start = await drill.state();

    const labels = [];
    const noting = labelling((label, proceed) => labels.push(label) && proceed());
    const clean = await outcomeOf(drill, () => act(drill, given, noting));
    expect(clean.seen).toMatchObject({ reports: [{ status: 'succeeded' }], leftovers: [] });
    expect(clean.seen.state.tables).not.toEqual(start.tables);

    const all = labels
      .sort()
      .flatMap((label) => FAULTS.map((fault) => ({ label, ...fault })))
      .filter(choose);
    const points = all.filter(() => isDue());
    let last = clean;
    for (const point of points) {
      given = await reset(drill, last.succeeded);
      expect(await drill.state(), 'the start').toEqual(start);
      const fault = striking(point);
      last = await outcomeOf(drill, async () => {
        await act(drill, given, fault.wrap).catch((error) => expect(error.message).toBe('injected'));
        await recover.call(PHASES[phase], drill, given);
      });
      expect({ ...last.seen, hasStruck: fault.hasStruck }, JSON.stringify(point)).toEqual({
        ...clean.seen,
        hasStruck: true,
      });
    }
    console.log(
      `${scenario.job}, ${phase}: ${labels.length} writes, ${points.length} of ${all.length} crash points tried`,
    );
  });
}
