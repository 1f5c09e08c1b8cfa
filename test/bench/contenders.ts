import { execFile } from 'node:child_process';
import { globSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installSail } from '../toolchain/sail.ts';
import { installDelta, installSpark } from '../toolchain/spark.ts';
import { duckdb, here, millrace, stopwatch, timed } from './timing.ts';

/*
 * Each does a job as a whole process, gives its seconds and MiB, and leaves its tables in the output: ours as in
 * any home, and the others in peer.duckdb.
 */

export const ours =
  (clone) =>
  ({ job, input, output }) =>
    millrace(output, job.command(input), clone);

export function plain({ job, input, output }) {
  writeFileSync(join(output, 'plain.sql'), job.plain(input, output));
  return timed([here('plain-duckdb.js'), join(output, 'peer.duckdb'), join(output, 'plain.sql')]);
}

/**
 * Past this size Spark's start is lost in its time, and a second run in the same session would only double the wait.
 */
const MAX_WARM_SIZE = 1_000_000;

export async function spark({ name, input, output, size }) {
  const again = join(output, 'again');
  const isTimedWarm = size <= MAX_WARM_SIZE;
  const args = [name, input, output, installDelta(), reportIn(output), ...(isTimedWarm ? [again] : [])];
  const { seconds, cpuSeconds, mib, warmSeconds } = await pyspark(installSpark(), 'on_spark.py', args, output);
  rmSync(again, { recursive: true, force: true });
  return isTimedWarm ? { seconds: seconds - warmSeconds, warmSeconds, mib } : { seconds, cpuSeconds, mib };
}

/** The same programs, unchanged. */
export function sail({ name, input, output }) {
  return pyspark(installSail(), 'on_sail.py', [name, input, output, reportIn(output)], output);
}

const reportIn = (output) => join(output, 'report.json');

async function pyspark({ python, env }, script, args, output) {
  const elapsed = stopwatch();
  await promisify(execFile)(python, ['-B', here(`spark/${script}`), ...args], { cwd: output, env, maxBuffer: 2 ** 28 });
  const times = elapsed();

  const views = await Promise.all(globSync('*', { cwd: join(output, 'tables') }).map((table) => viewOf(table, output)));
  await duckdb(join(output, 'peer.duckdb'), `CREATE SCHEMA silver_api; ${views.join(' ')}`);
  return { ...times, ...JSON.parse(readFileSync(reportIn(output), 'utf8')) };
}

/** Each table has had one commit, so all its files count. Sail marks its timestamps as UTC, and the others do not. */
async function viewOf(table, output) {
  const files = `'${output}/tables/${table}/*.parquet'`;
  const columns = (await duckdb(':memory:', `DESCRIBE FROM ${files}`)).map(([name, type]) =>
    type === 'TIMESTAMP WITH TIME ZONE' ? `timezone('UTC', "${name}") AS "${name}"` : `"${name}"`,
  );
  return `CREATE VIEW ${table} AS SELECT ${columns} FROM ${files};`;
}
