// Keeps a home that the present code writes, for all later versions to open: node test/support/write-home.ts
// Run it once for each format version, and never change what it has written.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { FORMAT_VERSION } from '../../layers/core/state/format.ts';
import { scenarios } from './scenarios.ts';

const target = join(import.meta.dirname, `../fixtures/homes/format-${FORMAT_VERSION}.json.gz`);
if (existsSync(target)) throw new Error(`${target} exists, and must stay as it is.`);
// Records and the ledger hold paths, so the place is one that says nothing of the machine.
const folder = '/tmp/millrace-fixture';
const home = join(folder, 'home');
const millrace = (cwd, ...args) =>
  JSON.parse(execFileSync(process.execPath, [bundled('dist/millrace.js'), '--home', home, ...args], { cwd }));
const json = (...args) => millrace(folder, ...args, '--json');
const query = (text) => millrace(folder, 'query', text, '--format', 'json');

const tablesAfter = [];
for (const n of [0, 1]) {
  for (const { job, args, loads, beside, folder: input } of scenarios) {
    const files = {
      ...beside,
      ...Object.fromEntries(Object.entries(loads[n]).map(([name, text]) => [join(input, name), text])),
    };
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, job, name)), { recursive: true });
      writeFileSync(join(folder, job, name), text);
    }
    millrace(join(folder, job), job, ...args, '--json');
  }
  const names = query("SELECT schema_name || '.' || view_name AS name FROM duckdb_views() WHERE NOT internal");
  tablesAfter.push(Object.fromEntries(names.map(({ name }) => [name, query(`FROM ${name} ORDER BY ALL`)])));
}

const runs = json('runs').map((run) => ({ report: run, rejects: json('rejects', run.runId) }));
const store = new FolderStore(home);
const files = Object.fromEntries((await store.list('')).map((key) => [key, readFileSync(join(home, key), 'base64')]));
mkdirSync(dirname(target), { recursive: true });
writeFileSync(target, gzipSync(JSON.stringify({ folder, files, runs, tablesAfter }), { level: 9 }));
rmSync(folder, { recursive: true });
