import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mismo } from '../jobs/mismo.ts';
import { scd2 } from '../jobs/scd2.ts';
import { count, emptied, figures, generated, millrace, queried, ratio, repeated } from '../timing.ts';

const CASES = {
  mismo: { job: mismo, table: 'event_meta', column: 'loan_id' },
  scd2: { job: scd2, table: 'unified_customer_scd2', column: 'customer_id' },
};

function erase(folder, home, { table, column }, ids) {
  const [config, list] = ['environments.json', 'ids.txt'].map((name) => join(folder, name));
  writeFileSync(config, JSON.stringify({ local: { subjects: { customer: { [table]: column } } } }));
  writeFileSync(list, ids.join('\n'));
  return millrace(home, ['erase', 'customer', '--from', list, '--config', config]);
}

/** Ids from all over the table. */
async function someIds(home, { table, column }, limit) {
  const csv = await queried(home, `SELECT DISTINCT ${column} FROM ${table} ORDER BY hash(${column}) LIMIT ${limit}`);
  return csv.trim().split('\n').slice(1);
}

/** Erasing 1,000 ids from tables of ten times the size, beside their first load and beside erasing 100. */
export async function erasure({ folder, size, repeat }) {
  const home = join(folder, 'home');
  const found = [];
  for (const [name, subject] of Object.entries(CASES)) {
    const input = await generated(subject.job, join(folder, 'input'), size * 10);
    const load = await millrace(emptied(home), subject.job.command(input));
    const ids = await someIds(home, subject, 1100 * repeat);
    const rounds = await repeated(repeat, async () => ({
      few: await erase(folder, home, subject, ids.splice(0, 100)),
      many: await erase(folder, home, subject, ids.splice(0, 1000)),
    }));
    const [few, many] = ['few', 'many'].map((key) => rounds.map((round) => round[key]));
    found.push(`${name} ${figures(many)}, ${ratio(many, [load])} times the load, ${ratio(many, few)} times 100 ids`);
  }
  return `1,000 ids from ${count(size * 10)} records: ${found.join('; ')}`;
}

/** A load into a home that suppresses a tenth as many ids, none of them the load's, beside one that suppresses none. */
export async function suppression({ folder, size, repeat }) {
  const found = [];
  for (const [name, subject] of Object.entries(CASES)) {
    const homes = ['with', 'without'].map((way) => emptied(join(folder, way)));
    const input = await generated(subject.job, join(folder, 'input'), 100);
    for (const home of homes) await millrace(home, subject.job.command(input));
    // They have the lengths of the load's ids.
    const ids = Array.from({ length: size / 10 }, (_, n) => `X${n}`.padEnd(n % 2 ? 10 : 7, 'x'));
    await erase(folder, homes[0], subject, ids);
    const command = subject.job.command(await generated(subject.job, input, size));
    const timings = [[], []];
    for (let round = 0; round < repeat; round++) {
      for (const way of round % 2 ? [0, 1] : [1, 0]) {
        const home = emptied(join(folder, 'home'));
        cpSync(homes[way], home, { recursive: true });
        timings[way].push(await millrace(home, [...command, '--reprocess']));
      }
    }
    found.push(`${name} ${figures(timings[0])}, ${ratio(...timings)} times`);
  }
  return `${count(size)} records with ${count(size / 10)} ids suppressed, beside none: ${found.join('; ')}`;
}
