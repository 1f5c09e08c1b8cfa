import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { newRunId } from '../../../layers/core/records/run-record.ts';
import { jobs } from '../jobs/all.ts';
import {
  count,
  duckdb,
  emptied,
  figures,
  generated,
  here,
  median,
  millrace,
  ratio,
  repeated,
  timed,
} from '../timing.ts';

const COMMAND = here('../../dist/millrace.js');

/** Each job's largest table, its key, and a text column. */
const TABLES = {
  mismo: ['xml_out_record', 'event_id', 'loan_id'],
  curate: ['silver_api.legs', 'id,kind', 'vessel'],
  scd2: ['unified_customer_scd2', 'customer_id,__start_at', 'customer_name'],
  sbdl: ['sbdl_files_contracts', 'account_id', 'country'],
  regulatory: ['aml_customer_transactions', 'transaction_id', 'name'],
};

/** compare on each job's table, beside the job. The other side is Parquet, with one row in a thousand changed. */
export async function comparing({ folder, size, repeat }) {
  const [input, home, old] = ['input', 'home', 'old.parquet'].map((name) => join(folder, name));
  const found = [];
  for (const [name, [table, key, column]] of Object.entries(TABLES)) {
    const made = await millrace(emptied(home), jobs[name].command(await generated(jobs[name], input, size)));
    const altered = `CASE WHEN hash(${key}) % 1000 = 0 THEN 'other' ELSE ${column} END`;
    // After one load, all of a table's files count.
    const files = join(home, 'tables', table.includes('.') ? table.replace('.', '/') : `default/${table}`, '*.parquet');
    await duckdb(':memory:', `COPY (SELECT * REPLACE (${altered} AS ${column}) FROM '${files}') TO '${old}'`);
    const runs = await repeated(repeat, () =>
      timed([COMMAND, '--home', home, 'compare', table, old, '--key', key, '--json'], {}, [0, 1]),
    );
    const { matching, changed } = JSON.parse(runs[0].stdout);
    found.push(
      `${table} (${count(matching + changed)} rows, ${count(changed)} changed) ${figures(runs)}, ` +
        `${ratio(runs, [made])} times ${name}`,
    );
  }
  return found.join('; ');
}

/** The console's first page with many runs, beside ten: from the start of the process, and loaded again. */
export async function consolePage({ folder, size, repeat }) {
  const seed = join(folder, 'seed');
  const { report } = await millrace(seed, jobs.mismo.command(await generated(jobs.mismo, join(folder, 'input'), 10)));
  const record = JSON.parse(readFileSync(join(seed, `runs/mismo/${report.runId}.json`), 'utf8'));
  function homeWith(total) {
    const runs = join(folder, `${total}/runs/mismo`);
    mkdirSync(runs, { recursive: true });
    for (let n = 0; n < total; n++) {
      const runId = newRunId(new Date(n * 60_000));
      writeFileSync(join(runs, `${runId}.json`), JSON.stringify({ ...record, runId }));
    }
    return join(folder, `${total}`);
  }
  async function visit(home) {
    const started = performance.now();
    const child = spawn(process.execPath, [COMMAND, '--home', home, 'console', '--port', '0']);
    const url = String((await once(child.stdout, 'data'))[0]).trim();
    async function load(since = performance.now()) {
      if (!(await (await fetch(url)).text()).includes('succeeded')) throw new Error('The page shows no run.');
      return { seconds: (performance.now() - since) / 1000 };
    }
    return (async () => ({ ...(await load(started)), again: median(await repeated(21, () => load())) }))().finally(() =>
      child.kill(),
    );
  }

  const total = Math.max(20, Math.ceil(size / 100));
  const homes = [homeWith(10), homeWith(total)];
  // A folder that has only just changed is listed again for each page.
  await sleep(2100);
  const rounds = await repeated(repeat, async () => [await visit(homes[0]), await visit(homes[1])]);
  const [few, many] = [0, 1].map((n) => rounds.map((round) => round[n]));
  const again =
    `${(median(many, 'again') * 1000).toFixed(1)} ms, ` +
    `${(median(many, 'again') / median(few, 'again')).toFixed(2)} times`;
  return (
    `${count(total)} runs: ${median(many).toFixed(2)} s ` +
    `from the start, ${ratio(many, few)} times 10 runs; loaded again ${again}`
  );
}

/** `millrace --help` beside an empty script, in turns. */
export async function startUp({ folder, repeat }) {
  writeFileSync(join(folder, 'empty.js'), '');
  const time = (...args) => {
    const started = performance.now();
    execFileSync(process.execPath, args);
    return { seconds: (performance.now() - started) / 1000 };
  };
  const rounds = await repeated(repeat * 7, () => [time(join(folder, 'empty.js')), time(COMMAND, '--help')]);
  const [empty, help] = [0, 1].map((n) => rounds.map((round) => round[n]));
  return `--help takes ${count(median(help) * 1000)} ms, ${ratio(help, empty)} times an empty script`;
}
