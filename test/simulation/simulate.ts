import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { settingsToUndo } from '../../layers/config/rollback-settings.ts';
import { ERASE } from '../../layers/core/erasure/settings.ts';
import { runInProcess } from '../../layers/core/executor/run-in-process.ts';
import { maintenance } from '../../layers/core/maintenance/job.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { rollbackJob } from '../../layers/core/rollback/job.ts';
import { fullName } from '../../layers/core/tables/table.ts';
import { sql, verbatim } from '../../layers/sql/index.ts';
import { eraseIn, filesHolding } from '../support/erasure.ts';
import { consume, documentsIn, ERASED_KEY, MODELS } from './models.ts';
import { World } from './world.ts';

/** A load makes 20 to 50 writes, and a rollback about 20. */
const fault = fc.record({ kind: fc.constantFrom('kill', 'kill after', 'error', 'pause', 'pause'), at: fc.nat(45) });

/** `choice` picks among the job's kinds of load, or the run to undo. */
const action = fc.record({
  kind: fc.constantFrom(
    'load',
    'load',
    'load',
    'other load',
    'other load',
    'rollback',
    'rollback',
    'rollback',
    'maintain',
    'erase',
  ),
  choice: fc.nat(2),
  file: fc.nat(1),
  version: fc.nat(2),
  fault: fc.option(fault, { nil: undefined, freq: 3 }),
});

/** The actors work at once, and each does its actions in turn. */
const plans = fc.record({
  job: fc.constantFrom(
    'mismo',
    'mismo',
    'mismo',
    'sbdl',
    'sbdl',
    'scd2',
    'curate',
    'regulatory',
    'pipeline',
    'pipeline',
  ),
  schedule: fc.nat(),
  actors: fc.array(fc.array(action, { minLength: 1, maxLength: 3 }), { minLength: 2, maxLength: 3 }),
});

export const planOf = (seed) => fc.sample(plans, { seed, numRuns: 1, unbiased: true })[0];

/** Throws with the seed and the smallest plan that still fails. */
export async function checkSeed(seed) {
  const options = { seed, numRuns: 1, unbiased: true, interruptAfterTimeLimit: 120_000, includeErrorInReport: true };
  const result = await fc.check(
    fc.asyncProperty(plans, (plan) => simulate(plan).then(() => true)),
    options,
  );
  if (result.failed)
    throw new Error(`To repeat it: SEEDS=${seed} npm run test:simulation\n${fc.defaultReportMessage(result)}`);
}

/** Plays a plan, holds the result against the job's model, and gives the order in which the operations ran. */
export async function simulate({ job, schedule, actors }) {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-simulation-'));
  const world = new World(folder, randomFrom(schedule));
  try {
    const simulation = new Simulation(MODELS[job], world, folder);
    await simulation.play(actors);
    if (simulation.erasures.length > 0) expect(await filesHolding(folder, ERASED_KEY)).toEqual([]);
    return world.scheduler.trace;
  } finally {
    if (process.env.TRACE) writeFileSync(process.env.TRACE, world.scheduler.trace.join('\n'));
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Marsaglia's xorshift. */
function randomFrom(seed) {
  let state = (seed * 2654435761) | 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}

const REFUSALS = /cannot be rolled back|did not finish, so nothing else may write|is unfinished, and its staged/;

class Simulation {
  /** A run's record finds its action by `announcements`. */
  #actions = [];
  /** What the processes have told their users. */
  #reports = [];
  /** Whether each erasure has succeeded. */
  erasures = [];

  constructor(model, world, folder) {
    Object.assign(this, { model, world, folder });
    mkdirSync(world.output);
    for (const [name, text] of Object.entries(model.beside ?? {})) writeFileSync(join(folder, name), text);
  }

  async play(actors) {
    const { job, optionSets } = this.model;
    const read = async (options) => job.settings(await job.options.parseAsync(options), { folder: this.folder });
    this.settings = await Promise.all(optionSets.map(read));
    await this.world.run(async () => {
      await this.#act('first', { kind: 'load', choice: 0, file: 0, version: 0 });
      await Promise.all(
        actors.map(async (actions, actor) => {
          for (const [n, action] of actions.entries()) await this.#act(`${actor}.${n}`, action);
        }),
      );
      // A rollback that has died keeps the loads out until it is repeated.
      for (const [job, request] of await this.#look((runtime) => this.#unfinishedRollbacks(runtime)))
        await this.world.spawn('repeat', {}, (runtime) => runInProcess(runtime, job, request));
      await this.#loadLast('last');
      if (this.erasures.includes(false)) {
        await this.#act('erase again', { kind: 'erase' });
        expect(this.erasures.at(-1), 'the repeated erasure').toBe(true);
        await this.#loadLast('after the erasure');
      }
      await this.#look((runtime) => this.#compare(runtime));
    });
  }

  /** It finishes any run that has died, corrects the consumers, and shows whether the ledger is right. */
  async #loadLast(name) {
    const record = await this.#act(name, { kind: 'load', choice: 0, file: 0, version: 1 });
    expect(record?.failure, name).toBeUndefined();
  }

  #erase(name, action) {
    const { job, subject } = this.model;
    return this.world.spawn(name, { fault: action.fault }, async (runtime) => {
      const options = { jobs: [job], announcements: [String(this.#actions.push(action) - 1)] };
      const { failure } = await eraseIn(runtime, subject.listed, subject.ids, options).catch((error) => ({
        failure: error,
      }));
      if (failure && !action.fault) expect(failure.message).toMatch(REFUSALS);
      this.erasures.push(!failure);
    });
  }

  #look(use) {
    return this.world.spawn('observer', {}, use);
  }

  async #act(name, planned) {
    if (planned.kind === 'erase') return this.#erase(name, planned);
    const { model } = this;
    const kind = planned.kind === 'other load' ? model.actions.at(-1 - (planned.choice % 2)) : planned.kind;
    const action = { ...planned, kind: kind ?? 'load' };
    const files = model.files(action);
    return this.world.spawn(name, { files, fault: action.fault }, async (runtime) => {
      const [job, request] = await this.#requestFor(runtime, action, files);
      const announcements = [String(this.#actions.push(action) - 1)];
      try {
        const whole = { force: false, paths: [], chunkSizeBytes: 2 ** 25, ...request, announcements };
        const { earlier, record } = await runInProcess(runtime, job, whole);
        this.#reports.push(...[earlier, record].filter(Boolean));
        if (record?.failure && !action.fault && !model.refusals?.test(record.failure.message))
          expect(record.failure.message).toMatch(REFUSALS);
        return record;
      } catch (error) {
        if (!action.fault && !REFUSALS.test(error.message)) throw error;
      }
    });
  }

  async #requestFor({ store }, { kind, choice }, files) {
    const { job, importTable } = this.model;
    const settings = this.settings[choice % this.settings.length];
    if (kind === 'maintain')
      return [maintenance, { settings: { scope: job.scope(settings), tables: job.tables(settings) } }];
    if (kind === 'import') return [job, { settings, paths: Object.keys(files), importing: { table: importTable } }];
    if (kind !== 'rollback') return [job, { settings, paths: ['/in'], reprocess: kind === 'reprocess' }];
    const runs = (await listRuns(store)).filter((run) => ![maintenance.name, ERASE].includes(run.job));
    const record = await loadRecord(store, runs[Math.max(choice - 1, 0) % runs.length]);
    return [rollbackJob([job]), { settings: settingsToUndo(record, [job]) }];
  }

  async #unfinishedRollbacks({ store }) {
    const [key] = await store.list('open/rollback/');
    const record = key && (await store.get(`runs/rollback/${JSON.parse(await store.get(key)).runId}.json`));
    return record ? [[rollbackJob([this.model.job]), JSON.parse(record).request]] : [];
  }

  /** The runs that have succeeded, in the order of their ids, must explain all that can be seen. */
  async #compare(runtime) {
    const { store, output } = runtime;
    const records = await Promise.all((await listRuns(store)).reverse().map((run) => loadRecord(store, run)));
    for (const { runId } of this.#reports.filter(({ status }) => status === 'succeeded'))
      expect(records.find((record) => record.runId === runId).status, `${runId} was reported`).toBe('succeeded');

    const isKept = ([key]) => this.erasures.length === 0 || !key.endsWith?.(ERASED_KEY);
    const modelled = Object.entries(this.model.expected(this.#replay(records), isKept));
    const expected = Object.fromEntries(modelled.map(([name, rows]) => [name, rows.filter(isKept)]));
    const found = { ...(await this.#tables(runtime)) };
    // A topic of files has no tombstones, so its consumer keeps what it has read.
    if (expected.consumer) found.consumer = consume(this.world.topic).filter(isKept);
    if (expected.documents)
      found.documents = documentsIn(
        await Promise.all((await output.list('')).map(async (key) => String(await output.get(key)))),
      );
    const sorted = (all) => Object.entries(all).map(([name, rows]) => [name, rows.map(String).sort()]);
    expect(sorted(found)).toEqual(sorted(expected));
  }

  #replay(records) {
    const { model } = this;
    let state = { ...model.start, loaded: {} };
    const changes = new Map();
    for (const { runId, status, undoes, request } of records) {
      const action = this.#actions[request.announcements[0]];
      const before = state;
      if (undoes && status === 'succeeded' && changes.has(undoes)) {
        expect(state, `what ${runId} undoes`).toEqual(changes.get(undoes).after);
        state = changes.get(undoes).before;
      } else if (model.actions.includes(action.kind) && ['succeeded', 'skipped'].includes(status)) {
        state = this.#afterLoad(state, action);
        if (status === 'skipped') expect(state, `${runId} was skipped`).toEqual(before);
      }
      if (status === 'succeeded') changes.set(runId, { before, after: state });
    }
    return state;
  }

  #afterLoad(before, action) {
    const { kind, file, version } = action;
    const notesFile = kind !== 'import' && !this.model.isSnapshot;
    if (notesFile && kind === 'load' && before.loaded[file] === version) return before;
    const state = structuredClone(before);
    if (notesFile) state.loaded[file] = version;
    this.model.apply(state, action);
    return state;
  }

  async #tables({ openWarehouse }) {
    const warehouse = openWarehouse({ job: 'observer', runId: 'observer', step: 'look' });
    const tables = {};
    for (const [name, columns] of Object.entries(this.model.queries)) {
      const table = this.model.job.tables(this.settings[0]).find((each) => fullName(each) === name);
      const query = sql`SELECT ${verbatim(columns)} FROM ${warehouse.table(table)}`;
      tables[name] = (await warehouse.columnsOf(table)) ? (await warehouse.select(query)).map(Object.values) : [];
    }
    await warehouse.close();
    return tables;
  }
}
