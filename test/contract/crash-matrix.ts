import { expect, test } from 'vitest';
import { rejectsOf } from '../../layers/core/records/rejects.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { crashPointsOf, noting, striking } from '../support/crash-points.ts';
import { Drill } from '../support/drill.ts';
import { scenarios } from '../support/scenarios.ts';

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

    const { labels, wrap } = noting();
    const clean = await outcomeOf(drill, () => act(drill, given, wrap));
    expect(clean.seen).toMatchObject({ reports: [{ status: 'succeeded' }], leftovers: [] });
    expect(clean.seen.state.tables).not.toEqual(start.tables);

    const all = crashPointsOf(labels).filter(choose);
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
