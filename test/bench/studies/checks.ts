import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jobs } from '../jobs/all.ts';
import { costOfFlags, count, generated } from '../timing.ts';

/** For each job: the table, a column that is text, and one that is a number. */
const SUBJECTS = {
  mismo: ['event_meta', 'loan_id', 'new_rate'],
  curate: ['legs', 'vessel', 'amount'],
  scd2: ['unified_customer_scd2', 'customer_id', '_version'],
  sbdl: ['accounts', 'account_id', 'active_ind'],
  regulatory: ['TRANSACTION', 'transaction_type', 'amount'],
};

/** Every row of the benchmark's input meets them. */
const checksOf = ([table, text, number]) =>
  [
    [`${text} is not null`, 'fail'],
    [`length(${text}) between 1 and 99`, 'reject'],
    [`${text} rlike '^[A-Za-z0-9]'`, 'reject'],
    [`${text} not in ('none', 'unknown')`, 'warn'],
    [`${number} is null or ${number} < 1000000000`, 'warn'],
  ].map(([expect, onFailure]) => ({ name: expect, table, expect, onFailure }));

/** Each job with five checks, beside the same without any. */
export async function checks({ folder, size, repeat }) {
  const found = [];
  for (const [name, job] of Object.entries(jobs)) {
    const command = job.command(await generated(job, join(folder, 'input'), size));
    const file = join(folder, 'checks.json');
    writeFileSync(file, JSON.stringify(checksOf(SUBJECTS[name])));
    found.push(`${name} ${await costOfFlags(join(folder, 'home'), command, ['--checks', file], repeat)}`);
  }
  return `${count(size)} records with five checks, as a multiple of the time without: ${found.join(', ')}`;
}
