import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { installDelta, installSpark } from '../toolchain/spark.ts';
import { duckdb, here, millrace, timed } from './timing.ts';

/*
 * Each does a job as a whole process, gives its seconds and MiB, and leaves its tables in the output's
 * warehouse.duckdb.
 */

export const ours =
  (clone) =>
  ({ job, input, output }) =>
    millrace(output, job.command(input), clone && resolve(clone));

export function plain({ job, input, output }) {
  writeFileSync(join(output, 'plain.sql'), job.plain(input, output));
  return timed([here('plain-duckdb.js'), join(output, 'warehouse.duckdb'), join(output, 'plain.sql')]);
}

/**
 * Past this size Spark's start is lost in its time, and a second run in the same session would only double the wait.
 */
const MAX_WARM_SIZE = 1_000_000;

export async function spark({ name, input, output, size }) {
  const { python, env } = installSpark();
  const report = join(output, 'report.json');
  const again = join(output, 'again');
  const args = [name, input, output, installDelta(), report, ...(size <= MAX_WARM_SIZE ? [again] : [])];
  const started = performance.now();
  await promisify(execFile)(python, ['-B', here('spark/main.py'), ...args], { cwd: output, env, maxBuffer: 2 ** 28 });
  const whole = (performance.now() - started) / 1000;
  const { mib, warmSeconds } = JSON.parse(readFileSync(report, 'utf8'));
  rmSync(again, { recursive: true, force: true });

  // Each table has had one commit, so all its files count.
  const views = readdirSync(join(output, 'tables')).map(
    (table) => `CREATE VIEW ${table} AS FROM '${output}/tables/${table}/*.parquet';`,
  );
  await duckdb(join(output, 'warehouse.duckdb'), `CREATE SCHEMA silver_api; ${views.join(' ')}`);
  return { seconds: whole - (warmSeconds ?? 0), warmSeconds, mib };
}
