// Reads one table of the stand-in into a home's work area, and does nothing else with it.
import { OracleOptions } from '../../../layers/options/oracle-options.ts';
import '../../oracle/use-stand-in.ts';
import { regulatory } from '../../../functions/regulatory/job.ts';
import { sourcesOf } from '../../../functions/regulatory/sources.ts';
import { openLocalRuntime } from '../../../layers/adapters/local/local-runtime.ts';
import { oracleFeed } from '../../../layers/adapters/oracle/oracle-feed.ts';
import { runInProcess } from '../../../layers/core/executor/run-in-process.ts';
import { once } from '../../../layers/core/workflow/step.ts';

const [home, connectString] = process.argv.slice(2);
const settings = await regulatory.settings(await regulatory.options.parseAsync({}), { folder: home });
const feed = oracleFeed(() => sourcesOf(settings).filter(({ name }) => name === 'TRANSACTION'));
const steps = [...feed.steps, once('count-rows', feed.fetched)];
const job = { name: 'read', scope: () => 'read', tables: () => [], steps };
const runtime = await openLocalRuntime({ home, outputFolder: home });
const request = { paths: [], settings: { oracle: OracleOptions.parse(connectString) }, chunkSizeBytes: 32 * 2 ** 20 };
const { record } = await runInProcess(runtime, job, request).finally(runtime.close);
if (record.failure) throw new Error(JSON.stringify(record.failure));
