// Each argument is a job, which is timed beside Sail, Spark and plain DuckDB, or a study. See docs/performance.md.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { tableOf } from '../../cli/terminal/table.ts';
import { compare } from './compare.ts';
import { ours, plain, sail, spark } from './contenders.ts';
import { jobs } from './jobs/all.ts';
import { publish } from './publish.ts';
import { studies } from './studies/all.ts';
import { count } from './timing.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    size: { type: 'string', default: '1000000' },
    repeat: { type: 'string', default: '3' },
    without: { type: 'string', multiple: true, default: [] },
    against: { type: 'string' },
    publish: { type: 'boolean', default: false },
  },
});
const [size, repeat] = [values.size, values.repeat].map(Number);
const isWanted = (study) => !values.without.some((contender) => study.endsWith(`-on-${contender}`));
const groups = { jobs: Object.keys(jobs), studies: Object.keys(studies).filter(isWanted) };
const names = (positionals.length > 0 ? positionals : ['jobs']).flatMap((name) => groups[name] ?? name);
const unknown = names.find((name) => !jobs[name] && !studies[name]);
if (unknown) throw new Error(`There is no benchmark ${unknown}. There are: ${JSON.stringify(groups)}`);

const against = values.against && resolve(values.against);
const contenders = { millrace: ours(), sail, spark, plain, ...(against && { against: ours(against) }) };
for (const name of values.without) delete contenders[name];

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}, median of ${repeat}\n`);
const results = [];
for (const name of names) {
  const setting = { folder: mkdtempSync(join(tmpdir(), 'millrace-bench-')), size, repeat, against };
  try {
    if (jobs[name]) results.push(await compare(name, contenders, setting));
    else console.log(`${name}: ${await studies[name](setting)}`);
  } finally {
    rmSync(setting.folder, { recursive: true });
  }
}

if (results.length > 0) {
  const header = ['job', 'contender', 'size', 'seconds', 'CPU seconds', 'warm', 'times ours', 'in CPU', 'MiB'];
  const rows = results.flatMap((result) =>
    Object.keys(contenders).map((contender) => {
      const { seconds, cpuSeconds, warmSeconds, mib, timesOurs } = result[contender];
      const times = [seconds, cpuSeconds, warmSeconds].map((time) => time?.toFixed(2) ?? '');
      return [result.job, contender, count(size), ...times, ...timesOurs, count(mib)];
    }),
  );
  console.log(
    tableOf(
      header,
      rows,
      header.map((_, n) => n > 1),
    ),
  );
}
if (values.publish) publish(results.map(({ against: _, ...kept }) => kept));
