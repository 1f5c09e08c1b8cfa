import { join } from 'node:path';
import { curate } from '../jobs/curate.ts';
import { mismo } from '../jobs/mismo.ts';
import { events, scd2 } from '../jobs/scd2.ts';
import { count, duckdb, emptied, figures, generated, millrace, ratio, repeated } from '../timing.ts';

const ADDED = 1000;

/**
 * For each job that adds to its tables: the records that make about one row, and SQL for a small file after the stored
 * records.
 */
const CASES = {
  mismo: { job: mismo, recordsPerRow: 1, more: (input, from) => mismo.generate(input, ADDED, from) },
  curate: {
    job: curate,
    recordsPerRow: 1 / 1.8,
    more: (input, from, stored) => curate.generate(input, ADDED, from, stored),
  },
  scd2: {
    job: scd2,
    recordsPerRow: 1,
    more: (input, from, stored) =>
      `COPY (${events(from, from + ADDED, Math.ceil(stored / 5))}) TO '${input}/rdl_customer.csv'`,
  },
};

/**
 * A small run on a table of ten times the size, beside the same on a small table. curate's and scd2's keys are stored
 * ones.
 */
export async function largeTable({ folder, size, repeat }) {
  const [input, home] = ['input', 'home'].map((name) => join(folder, name));
  const found = [];
  for (const [name, { job, recordsPerRow, more }] of Object.entries(CASES)) {
    async function smallRuns(rows) {
      const stored = Math.ceil(rows * recordsPerRow);
      await millrace(emptied(home), job.command(await generated(job, input, stored)));
      return repeated(repeat, async (round) => {
        await duckdb(':memory:', more(emptied(input), stored + round * ADDED, stored));
        return millrace(home, job.command(input));
      });
    }
    const small = await smallRuns(10 * ADDED);
    const large = await smallRuns(size * 10);
    found.push(`${name} ${figures(large)}, ${ratio(large, small)} times`);
  }
  return `${count(ADDED)} records on ${count(size * 10)} rows, beside ${count(10 * ADDED)}: ${found.join('; ')}`;
}
