import { mkdirSync, rmSync } from 'node:fs';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { settingsToUndo } from '../../layers/config/rollback-settings.ts';
import { runInProcess } from '../../layers/core/executor/run-in-process.ts';
import { rollbackJob } from '../../layers/core/rollback/job.ts';
import { fullName } from '../../layers/core/tables/table.ts';
import { sql } from '../../layers/sql/index.ts';
import { eraseIn, filesHolding } from './erasure.ts';
import { VOLATILE_COLUMNS } from './samples.ts';
import { Sandbox } from './sandbox.ts';

/**
 * A backend is where a drill keeps its tables and records: `open` gives a runtime, `clear` empties it, and
 * `filesHolding` searches it.
 */
export const LAPTOP = {
  open: (box) => openLocalRuntime({ home: box.home, outputFolder: box.path('out') }),
  clear: (box) => rmSync(box.home, { recursive: true, force: true }),
  filesHolding: async (box, text) => [
    ...(await filesHolding(box.home, text)),
    ...(await filesHolding(box.path('out'), text)),
  ],
};

/** These differ from run to run. */
const VOLATILE_TEXT = /\d{8}-\d{6}-\w{7}|"event(Identifier|DateTime)":"[^"]*"/g;
const steady = (text) => String(text).replace(VOLATILE_TEXT, '');

/** Makes a scenario's runs and rollbacks at a backend, and tells all that they have left there. */
export class Drill extends Sandbox {
  constructor(scenario, backend = LAPTOP) {
    super();
    Object.assign(this, { scenario, backend });
    this.writeAll('.', scenario.beside ?? {});
  }

  /** Leaves the files of the scenario's first `count` loads in its folder. */
  lay(count) {
    const { folder, loads } = this.scenario;
    rmSync(this.path(folder), { recursive: true, force: true });
    mkdirSync(this.path(folder), { recursive: true });
    return this.writeAll(folder, Object.assign({}, ...loads.slice(0, count)));
  }

  async load(count, { wrap, ...options } = {}) {
    const paths = [this.lay(count)];
    const { entry, upstream } = this.scenario;
    if (upstream) await this.#run(upstream.entry, { paths, settings: await this.#settings({}, upstream) });
    return this.#run(entry, { paths, settings: await this.#settings(options) }, wrap);
  }

  /** Runs the job on these files alone, below its folder. `request` may ask for more than a load. */
  async loadOnly(files, { wrap, options, ...request } = {}) {
    this.lay(0);
    const paths = [this.writeAll(this.scenario.folder, files)];
    return this.#run(this.scenario.entry, { paths, settings: await this.#settings(options), ...request }, wrap);
  }

  /** The command that loads what has been laid. */
  get command() {
    const { job, entry, args } = this.scenario;
    return [job, ...args, ...(entry.delivery?.folder ? ['--out', 'out'] : []), '--json'];
  }

  rollBack(record, { wrap } = {}) {
    const settings = settingsToUndo({ job: this.scenario.job, ...record, output: 'out' }, [this.scenario.entry]);
    return this.#run(rollbackJob([this.scenario.entry]), { paths: [], settings }, wrap);
  }

  /** Erases an id from the tables that the scenario lists. */
  erase(id, { wrap = (runtime) => runtime } = {}) {
    return this.at((runtime) => eraseIn(wrap(runtime), this.scenario.listed, [id]));
  }

  /** The tables that have rows, and the ledger. */
  state() {
    return this.at(async ({ store, openWarehouse }) => {
      const warehouse = openWarehouse({ job: 'drill', runId: crypto.randomUUID(), step: 'look' });
      const tables = {};
      for (const table of this.scenario.entry.tables(await this.#settings())) {
        if (table.outlastsRollback) continue;
        const rows = (await warehouse.columnsOf(table))
          ? await warehouse.select(sql`SELECT * FROM ${warehouse.table(table)}`)
          : [];
        const texts = rows.map((row) =>
          JSON.stringify(row, (key, value) => (VOLATILE_COLUMNS.includes(key) ? !!value : value)),
        );
        if (texts.length > 0) tables[fullName(table)] = texts.sort();
      }
      await warehouse.close();
      const pages = await Promise.all(
        (await store.list('ledger/'))
          .filter((key) => !key.endsWith('/tables.json'))
          .map(async (key) => JSON.parse(await store.get(key))),
      );
      return {
        tables,
        ledger: pages
          .flat()
          .map(({ id, sha256 }) => `${id} ${sha256}`)
          .sort(),
      };
    });
  }

  /** Takes away what has been delivered. */
  collect() {
    return this.at(async ({ output }) => {
      const keys = await output.list('');
      const files = await Promise.all(
        keys.map(async (key) => [
          steady(key),
          steady(await output.get(key))
            .split('\n')
            .sort(),
        ]),
      );
      await output.remove(keys);
      return files;
    });
  }

  /** What only a run that is under way should have. */
  leftovers() {
    return this.at(async ({ store }) => {
      const keys = await Promise.all(['work/', 'open/', 'turns/'].map((folder) => store.list(folder)));
      return [
        ...keys.flat().filter((key) => !/^turns.*\d\.json$/.test(key)),
        ...((await this.backend.leftovers?.()) ?? []),
      ];
    });
  }

  async clear() {
    await this.backend.clear(this);
    await this.collect();
  }

  async at(use) {
    const runtime = await this.backend.open(this);
    return use(runtime).finally(() => runtime.close());
  }

  async #settings(options, scenario = this.scenario) {
    const { entry, optionsIn } = scenario;
    return entry.settings(await entry.options.parseAsync({ ...scenario.options, ...optionsIn?.(this), ...options }), {
      folder: this.folder,
    });
  }

  async #run(job, request, wrap = (runtime) => runtime) {
    const whole = { chunkSizeBytes: this.scenario.chunkSizeBytes ?? 2 ** 25, ...request, force: false };
    const { earlier, record } = await this.at((runtime) => runInProcess(wrap(runtime), job, whole));
    return { ...(record ?? earlier), earlier };
  }
}
