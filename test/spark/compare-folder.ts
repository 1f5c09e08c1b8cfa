// Compares a folder of queries with Spark. Usage: node test/spark/compare-folder.ts FOLDER [options]
//   --ansi           in ANSI mode, with Spark 4
//   --every N        only each Nth query
//   --tables FOLDER  the queries read its Parquet files, and are timed
//   --athena         split them, and run their second stage on the stack's Trino. See test/stack/run.ts --serve
//   --answers FILE   keeps Spark's answers for the next time
import { existsSync, globSync, mkdtempDisposableSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Scratch } from '../../layers/duckdb/scratch.ts';
import { openTranslator, viewsOfParquet } from '../support/spark-sql.ts';
import { compared, comparedWithFailures, described, NOT_REPEATABLE, tallyOf } from './compare.ts';
import { queriesInFolder } from './folder-queries.ts';
import { askSpark } from './oracle.ts';

const flag = { type: 'boolean', default: false };
const text = { type: 'string' };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { ansi: flag, athena: flag, every: { ...text, default: '1' }, tables: text, answers: text },
});
const { ansi, every } = values;
const queries = queriesInFolder(positionals[0]).filter((query, n) => n % every === 0 && !NOT_REPEATABLE.test(query));
if (queries.length === 0) throw new Error(`${positionals[0]} has no .sql or .sql.out files.`);
const files = values.tables ? globSync(resolve(values.tables, '*.parquet')) : [];
const tables = Object.fromEntries(files.map((path) => [basename(path, '.parquet'), path]));

async function sparkAnswers() {
  if (values.answers && existsSync(values.answers)) return JSON.parse(readFileSync(values.answers, 'utf8'));
  const answers = await askSpark({ queries, ansi, tables, timed: files.length > 0 }, ansi ? '4.3.0' : '3.5.7');
  if (values.answers) writeFileSync(values.answers, JSON.stringify(answers));
  return answers;
}

async function openStack(folder) {
  const [{ data }, { openAthena }] = await Promise.all([
    import('../stack/deployed.ts'),
    import('../stack/stack-runtime.ts'),
  ]);
  const warehouse = openAthena(
    data,
    { job: 'test', runId: crypto.randomUUID(), step: 'gather' },
    { giveUpAt: Infinity },
  );
  return { warehouse, store: data, scratch: new Scratch(folder) };
}

const answers = await sparkAnswers();
using folder = mkdtempDisposableSync(join(tmpdir(), 'millrace-'));
const site = values.athena ? await openStack(folder.path) : undefined;
const translator = await openTranslator(files.length > 0 ? viewsOfParquet(tables) : undefined, { ansi });
const seconds = new Map();
async function answer(query) {
  const start = performance.now();
  const ours = await translator.answer(query, site);
  seconds.set(query, (performance.now() - start) / 1000);
  return ours;
}
const all = await (ansi ? comparedWithFailures : compared)(answers, { answer }).finally(translator.close);
console.log([...described(all.wrong), tallyOf(all)].join('\n\n'));

if (files.length > 0) {
  const timed = all.right.map(({ spark }) => ({ ...spark, ours: seconds.get(spark.query) }));
  const total = (key) => timed.reduce((sum, each) => sum + each[key], 0).toFixed(0);
  console.log(`${timed.filter(({ rows }) => rows?.length).length} have rows. They took ${total('ours')} s here.`);
  console.log(`Spark took ${total('seconds')} s, after ${answers[0].startSeconds.toFixed(1)} s to start.`);
  for (const { query, ours, seconds } of site ? [] : timed.filter((each) => each.ours > each.seconds))
    console.log(
      `${ours.toFixed(1)} s, and ${seconds.toFixed(1)} s in Spark: ${query.replace(/\s+/g, ' ').slice(0, 90)}`,
    );
}
process.exitCode = all.wrong.length > 0 ? 1 : 0;
