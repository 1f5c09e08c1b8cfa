// Compares a folder of queries with Spark: node test/spark/compare-folder.ts FOLDER [--ansi] [--every N]
import { parseArgs } from 'node:util';
import { openTranslator } from '../support/spark-sql.ts';
import { compared, comparedWithFailures, described, NOT_REPEATABLE, tallyOf } from './compare.ts';
import { queriesInFolder } from './folder-queries.ts';
import { askSpark } from './oracle.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { ansi: { type: 'boolean', default: false }, every: { type: 'string', default: '1' } },
});
const { ansi, every } = values;
const queries = queriesInFolder(positionals[0]).filter((query, n) => n % every === 0 && !NOT_REPEATABLE.test(query));
if (queries.length === 0) throw new Error(`${positionals[0]} has no .sql or .sql.out files.`);

const answers = await askSpark({ queries, ansi }, ansi ? '4.3.0' : '3.5.7');
const translator = await openTranslator(undefined, { ansi });
const all = await (ansi ? comparedWithFailures : compared)(answers, translator).finally(translator.close);
console.log([...described(all.wrong), tallyOf(all)].join('\n\n'));
process.exitCode = all.wrong.length > 0 ? 1 : 0;
