import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mismo as mismoJob } from '../../../functions/mismo/job.ts';
import { openLocalRuntime } from '../../../layers/adapters/local/local-runtime.ts';
import { runInProcess } from '../../../layers/core/executor/run-in-process.ts';
import { mismo } from '../jobs/mismo.ts';
import { count, emptied, figures, generated, millrace, ratio, repeated } from '../timing.ts';

/*
 * Shapes of work that cost more than their records would suggest. Each is set beside the same records in an easy shape.
 */

const fresh = ({ folder, repeat }, command) => repeated(repeat, () => millrace(emptied(join(folder, 'home')), command));
const linesOf = (input) => readFileSync(join(input, 'events.dat'), 'utf8').trimEnd().split('\n');

export async function tinyFiles(setting) {
  const files = Math.ceil(setting.size / 100);
  const input = await generated(mismo, join(setting.folder, 'input'), files);
  const split = emptied(join(setting.folder, 'split'));
  for (const [n, line] of linesOf(input).entries()) writeFileSync(join(split, `${n}.dat`), line);
  const many = await fresh(setting, mismo.command(split));
  const one = await fresh(setting, mismo.command(input));
  return `mismo on ${count(files)} files of one event: ${figures(many)}, ${ratio(many, one)} times one file`;
}

export async function xmlFiles(setting) {
  const events = Math.ceil(setting.size / 10);
  const input = await generated(mismo, join(setting.folder, 'input'), events);
  const files = await fresh(setting, ['mismo', input]);
  const bundle = await fresh(setting, mismo.command(input));
  return `--xml files on ${count(events)} events: ${figures(files)}, ${ratio(files, bundle)} times --xml bundle`;
}

/** The earlier runs are made in this process. Those that are timed take turns with runs in a new home. */
export async function manyRuns({ folder, size, repeat }) {
  const total = Math.max(10, Math.ceil(size / 1000));
  const lines = linesOf(await generated(mismo, join(folder, 'input'), (total + repeat) * 10));
  function drop(n) {
    const file = join(folder, `${n}.dat`);
    writeFileSync(file, lines.slice(n * 10, n * 10 + 10).join('\n'));
    return file;
  }
  const [young, old] = ['young', 'old'].map((name) => join(folder, name));
  const settings = await mismoJob.settings(await mismoJob.options.parseAsync({ xml: 'bundle' }), { folder });
  const runtime = await openLocalRuntime({ home: old, outputFolder: join(old, 'mismo') });
  for (let n = 1; n < total; n++)
    await runInProcess(runtime, mismoJob, { paths: [drop(n)], settings, force: false, chunkSizeBytes: 2 ** 25 });
  await runtime.close();

  await millrace(young, mismo.command(drop(0)));
  const early = [];
  const late = [];
  for (let n = total; n < total + repeat; n++) {
    early.push(await millrace(young, mismo.command(drop(n))));
    late.push(await millrace(old, mismo.command(drop(n))));
  }
  return `run ${count(total)} of mismo in one home: ${figures(late)}, ${ratio(late, early)} times run 2`;
}
