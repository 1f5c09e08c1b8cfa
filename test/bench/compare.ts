import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { jobs } from './jobs/all.ts';
import { duckdb, emptied, generated, median, pairedRatio, peak, queried } from './timing.ts';

/** Runs the contenders in turns on one input, and throws unless they all write the same rows. */
export async function compare(name, contenders, { folder, size, repeat }) {
  const job = jobs[name];
  const input = await generated(job, join(folder, 'input'), size);
  const runs = Object.fromEntries(Object.keys(contenders).map((contender) => [contender, []]));
  let expected = null;
  for (let round = 0; round < repeat; round++) {
    // Whoever comes first in a round can be several percent slower, so the order turns round each time.
    const inOrder = round % 2 === 0 ? Object.entries(contenders) : Object.entries(contenders).reverse();
    for (const [contender, run] of inOrder) {
      // Spark takes longer than all others together, and is too far behind for its spread to matter.
      if (contender === 'spark' && round > 0) continue;
      const output = emptied(join(folder, 'output'));
      // Otherwise a program that syncs its files would also wait for what the one before it has left to be written.
      execFileSync('sync');
      runs[contender].push(await run({ name, job, input, output, size, round }));
      if (round > 0) continue;
      const digests = await digestsOf(job, output);
      expected ??= digests;
      if (!isDeepStrictEqual(digests, expected) || digests.some(([rows]) => rows === '0'))
        throw new Error(`${name}: ${contender} wrote other rows: ${JSON.stringify({ digests, expected })}`);
    }
  }
  const summary = (all) => ({
    seconds: median(all),
    cpuSeconds: median(all, 'cpuSeconds'),
    warmSeconds: all[0].warmSeconds,
    mib: peak(all),
    timesOurs: ['seconds', 'cpuSeconds'].map((key) => pairedRatio(all, runs.millrace, key)),
  });
  return { job: name, size, ...Object.fromEntries(Object.entries(runs).map(([key, all]) => [key, summary(all)])) };
}

async function digestsOf({ compared }, output) {
  const digests = [];
  for (const rows of compared) {
    const texts = `SELECT CAST(COLUMNS(*) AS varchar) FROM (${typeof rows === 'string' ? rows : rows(output)})`;
    digests.push(await digestOf(output, `SELECT count(*) AS total, sum(hash(*COLUMNS(*))) AS digest FROM (${texts})`));
  }
  return digests;
}

async function digestOf(output, query) {
  if (!existsSync(join(output, 'runs'))) return (await duckdb(join(output, 'peer.duckdb'), query))[0];
  return (await queried(output, query)).split('\n')[1].trim().split(',');
}
