import { globSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { bundleFunction } from '../../../infra/bundling.ts';
import { OFFLINE_AWS } from '../../support/offline-aws.ts';
import { jobs } from '../jobs/all.ts';
import { bytesIn, count, emptied, figures, generated, here, median, millrace, repeated, timed } from '../timing.ts';

const CHUNK_BYTES = 32 * 2 ** 20;
const NAMES = {
  DATA_BUCKET: 'data',
  DROP_BUCKET: 'drops',
  UNDELIVERED_BUCKET: 'undelivered',
  MILLRACE_ENVIRONMENT: 'bench',
};
const PROBE = `
  const started = performance.now();
  await import('./handler.mjs');
  console.log(performance.now() - started);`;

/** Each function's bundle: its size, and the time to import it in a new process. */
export async function bundles({ folder, repeat }) {
  symlinkSync(here('../../node_modules'), join(folder, 'node_modules'));
  const found = [];
  for (const name of globSync([here('../../functions/*/job.ts'), here('../../functions/platform/*/handler.ts')])
    .map((path) => basename(dirname(path)))
    .sort()) {
    const code = join(folder, name);
    bundleFunction(name, { targets: {}, routes: [], folders: [] }, code);
    writeFileSync(join(code, 'probe.mjs'), PROBE);
    const runs = await repeated(repeat, async () => ({
      ms: Number((await timed([join(code, 'probe.mjs')], { ...OFFLINE_AWS, ...NAMES })).stdout),
    }));
    found.push(
      `${name} ${count(statSync(join(code, 'handler.mjs')).size / 1024)} KiB, ${count(median(runs, 'ms'))} ms`,
    );
  }
  return found.join('; ');
}

/** A whole run on one default chunk's worth of input. No step of it can need more of a function than that. */
export async function oneChunk({ folder, size }) {
  const [input, home] = ['input', 'home'].map((name) => join(folder, name));
  const found = [];
  for (const [name, job] of Object.entries(jobs)) {
    const recordBytes = bytesIn(await generated(job, input, 10_000)) / 10_000;
    const bytes = bytesIn(await generated(job, input, Math.min(size, Math.floor((0.9 * CHUNK_BYTES) / recordBytes))));
    let disk = 0;
    emptied(home);
    const watch = setInterval(() => {
      disk = Math.max(disk, bytesIn(home));
    }, 50);
    const run = await millrace(home, job.command(input)).finally(() => clearInterval(watch));
    found.push(`${name} on ${count(bytes / 2 ** 20)} MiB: ${figures([run])}, ${count(disk / 2 ** 20)} MiB of disk`);
  }
  return found.join('; ');
}
