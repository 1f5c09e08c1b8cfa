// Keeps a home in which the present code has left a run of every job half done, for all later versions to finish or
// take back: node test/support/write-unfinished-home.ts
// Run it once for each format version, and never change what it has written.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { settingsToUndo } from '../../layers/config/rollback-settings.ts';
import { runInProcess } from '../../layers/core/executor/run-in-process.ts';
import { rollbackJob } from '../../layers/core/rollback/job.ts';
import { FORMAT_VERSION } from '../../layers/core/state/format.ts';
import { dyingFrom } from './faults.ts';
import { scenarios } from './scenarios.ts';

const target = join(import.meta.dirname, `../fixtures/unfinished-homes/format-${FORMAT_VERSION}.json.gz`);
if (existsSync(target)) throw new Error(`${target} exists, and must stay as it is.`);
const folder = '/tmp/millrace-fixture';
const home = join(folder, 'home');

/** The write at which each job's second load dies: some of its results are out by then, and some are not. */
const DEATHS = {
  mismo: /append xml_out_record/,
  curate: /orders__watermarks/,
  scd2: /upsert policies/,
  sbdl: /output\.moveIn/,
  regulatory: /replace branch_summary_report/,
};

async function run(job, request, wrap = (runtime) => runtime) {
  const runtime = await openLocalRuntime({ home, outputFolder: join(folder, 'out') });
  const whole = { force: false, chunkSizeBytes: 2 ** 25, ...request };
  const stranger = { ...runtime, owner: `1+elsewhere+${runtime.owner.slice(-8)}` };
  return runInProcess(wrap(stranger), job, whole)
    .catch(() => undefined)
    .finally(runtime.close);
}

async function load({ job, entry, options, beside, loads, folder: input }, n, wrap) {
  const lay = (below, files = {}) => {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, job, below, name)), { recursive: true });
      writeFileSync(join(folder, job, below, name), text);
    }
  };
  lay('.', beside);
  lay(input, loads[n]);
  const settings = await entry.settings(await entry.options.parseAsync(options), { folder: join(folder, job) });
  return run(entry, { paths: [join(folder, job, input)], settings }, wrap);
}

async function takeHome() {
  const keys = await new FolderStore(home).list('');
  const files = Object.fromEntries(keys.map((key) => [key, readFileSync(join(home, key), 'base64')]));
  rmSync(folder, { recursive: true });
  return files;
}

for (const scenario of scenarios) {
  await load(scenario, 0);
  await load(scenario, 1, dyingFrom(DEATHS[scenario.job]));
}
const inLoads = await takeHome();

const [mismo] = scenarios;
await load(mismo, 0);
const { record } = await load(mismo, 1);
const rollback = rollbackJob([mismo.entry]);
await run(rollback, { paths: [], settings: settingsToUndo(record, [mismo.entry]) }, dyingFrom(/restore event_meta/));
const inRollback = await takeHome();

mkdirSync(dirname(target), { recursive: true });
writeFileSync(target, gzipSync(JSON.stringify({ folder, inLoads, inRollback }), { level: 9 }));
