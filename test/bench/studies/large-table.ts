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
 * ones. Another clone takes turns with this one, on a home of its own.
 */
export async function largeTable({ folder, size, repeat, against }) {
  const input = join(folder, 'input');
  const found = [];
  for (const [name, { job, recordsPerRow, more }] of Object.entries(CASES)) {
    async function smallRuns(rows, clones) {
      const stored = Math.ceil(rows * recordsPerRow);
      const homes = clones.map((_, n) => emptied(join(folder, `home-${n}`)));
      const inEach = () => repeated(clones.length, (n) => millrace(homes[n], job.command(input), clones[n]));
      await generated(job, input, stored).then(inEach);
      const rounds = await repeated(repeat, (round) =>
        duckdb(':memory:', more(emptied(input), stored + round * ADDED, stored)).then(inEach),
      );
      return clones.map((_, n) => rounds.map((round) => round[n]));
    }
    const [small] = await smallRuns(10 * ADDED, [undefined]);
    const [large, other] = await smallRuns(size * 10, against ? [undefined, against] : [undefined]);
    const beside = other ? ` (${ratio(large, other)} times the other clone)` : '';
    found.push(`${name} ${figures(large)}, ${ratio(large, small)} times${beside}`);
  }
  return `${count(ADDED)} records on ${count(size * 10)} rows, beside ${count(10 * ADDED)}: ${found.join('; ')}`;
}
