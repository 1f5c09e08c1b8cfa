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

/** The earlier runs are made in this process. Those that are timed take turns with runs in a home that has had few. */
export async function manyRuns({ folder, size, repeat }) {
  const counts = [20, Math.max(25, Math.ceil(size / 500))].map((run) => run - 1);
  const lines = linesOf(await generated(mismo, join(folder, 'input'), (counts[1] + repeat) * 10));
  function drop(n) {
    const file = join(folder, `${n}.dat`);
    writeFileSync(file, lines.slice(n * 10, n * 10 + 10).join('\n'));
    return file;
  }
  const homes = counts.map((total) => join(folder, `after-${total}`));
  const settings = await mismoJob.settings(await mismoJob.options.parseAsync({ xml: 'bundle' }), { folder });
  for (const [place, home] of homes.entries()) {
    const runtime = await openLocalRuntime({ home, outputFolder: join(home, 'mismo') });
    for (let n = 0; n < counts[place]; n++)
      await runInProcess(runtime, mismoJob, { paths: [drop(n)], settings, force: false, chunkSizeBytes: 2 ** 25 });
    await runtime.close();
  }

  const rounds = await repeated(repeat, (round) =>
    repeated(2, (place) => millrace(homes[place], mismo.command(drop(counts[1] + round)))),
  );
  const [early, late] = [0, 1].map((place) => rounds.map((round) => round[place]));
  return `run ${count(counts[1] + 1)} of mismo in one home: ${figures(late)}, ${ratio(late, early)} times run 20`;
}
