import { execFile } from 'node:child_process';
import { globSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';

export const here = (file) => join(import.meta.dirname, file);

export async function duckdb(file, text) {
  const instance = await DuckDBInstance.create(file);
  const connection = await instance.connect();
  const rows = (await connection.runAndReadAll(text)).getRowsJson();
  connection.closeSync();
  instance.closeSync();
  return rows;
}

const busySeconds = () => cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0) / 1000;

/** Gives a way to read the time since now. The CPU's is the whole machine's, as Spark does not wait for its JVM. */
export function stopwatch() {
  const [started, busy] = [performance.now(), busySeconds()];
  return () => ({ seconds: (performance.now() - started) / 1000, cpuSeconds: busySeconds() - busy });
}

/** Runs Node as a whole process, which must end with one of the statuses. */
export async function timed(args, env, statuses = [0]) {
  const elapsed = stopwatch();
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ['--import', here('peak-memory.js'), ...args],
    {
      env: { ...process.env, ...env },
    },
  ).catch((ended) => (statuses.includes(ended.code) ? ended : Promise.reject(ended)));
  return {
    ...elapsed(),
    mib: Number(/peak KiB (\d+)\n$/.exec(stderr)[1]) / 1024,
    stdout,
  };
}

/** Runs the built command of a clone with that clone's settings, and gives its report too. */
export async function millrace(home, command, clone = here('../..')) {
  const run = await timed([join(clone, 'dist/millrace.js'), '--home', home, ...command, '--json'], {
    MILLRACE_CONFIG: join(clone, 'templates/environments.json'),
  });
  const report = JSON.parse(run.stdout);
  if (report.status !== 'succeeded') throw new Error(`The run did nothing: ${run.stdout}`);
  return { ...run, report };
}

/** A query's result as CSV, from the tables of a home. */
export async function queried(home, query) {
  return (await timed([here('../../dist/millrace.js'), '--home', home, 'query', query, '--format', 'csv'])).stdout;
}

export function emptied(folder) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** Makes a job's input in the folder. */
export async function generated(job, folder, size) {
  await duckdb(':memory:', job.generate(emptied(folder), size));
  return folder;
}

export async function repeated(times, run) {
  const runs = [];
  for (let round = 0; round < times; round++) runs.push(await run(round));
  return runs;
}

/** A command's time with some flags, as a multiple of that without. Their order is reversed from round to round. */
export async function costOfFlags(home, command, given, repeat) {
  const ways = [given, []].map((flags) => ({ flags, timings: [] }));
  for (let round = 0; round < repeat; round++) {
    for (const { flags, timings } of round % 2 ? ways.toReversed() : ways)
      timings.push(await millrace(emptied(home), [...command, ...flags]));
  }
  return ratio(ways[0].timings, ways[1].timings);
}

export function median(runs, key = 'seconds') {
  const values = runs.flatMap((run) => run[key] ?? []).sort((a, b) => a - b);
  return values[Math.floor(values.length / 2)];
}

/**
 * Each run as a multiple of the other program's in the same round, as the machine's speed drifts between rounds. It
 * gives the median, and the range of the middle half.
 */
export function pairedRatio(runs, others, key) {
  const ratios = runs.map((run, round) => run[key] / others[round][key]).filter(Number.isFinite);
  ratios.sort((a, b) => a - b);
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => ratios[Math.floor(ratios.length * share)]?.toFixed(2));
  return ratios.length > 2 ? `${middle} (${low} to ${high})` : (middle ?? '');
}

export const peak = (runs) => Math.round(Math.max(...runs.map((run) => run.mib)));
export const count = (number) => Math.round(number).toLocaleString('en-US');
export const figures = (runs) => `${median(runs).toFixed(2)} s, ${count(peak(runs))} MiB`;
export const ratio = (runs, others) => (median(runs) / median(others)).toFixed(2);

export const bytesIn = (folder) =>
  globSync(`${folder}/**/*`).reduce((sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0);
