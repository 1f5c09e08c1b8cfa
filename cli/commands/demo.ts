import { join, relative } from 'node:path';
import type { Command } from 'commander';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { checkFormat } from '../../layers/core/state/format.ts';
import type { Job } from '../../layers/job/definition.ts';
import { localBackend } from '../backends/local-backend.ts';
import { type GlobalFlags, globalFlags, homeOf, makeWritable } from '../home.ts';
import { print } from '../terminal/print.ts';
import { jobSummary, printOutcome } from '../terminal/run-summary.ts';

export function addDemoCommand(program: Command, catalog: Job[]): void {
  program
    .command('demo')
    .description('run every job on the bundled samples, and show the results')
    .action((_flags, command: Command) => runDemo(globalFlags(command), catalog));
}

async function runDemo(flags: GlobalFlags, catalog: Job[]): Promise<void> {
  if (flags.env !== 'local') throw new ConfigurationError('The demo runs only on this machine. Leave out --env.');
  await makeWritable(homeOf(flags), '--home');
  await checkFormat(new FolderStore(homeOf(flags)));
  const home = await demoHome(flags, catalog);
  const backend = localBackend(home, catalog, flags.verbose);
  const environment = await loadEnvironment(bundled('templates/environments.json'), 'local', catalog);

  for (const { job, demo, settings } of await samplesOf(catalog)) {
    const request = {
      paths: demo.paths.map(bundled),
      settings,
      force: false,
      chunkSizeBytes: environment.chunkSizeBytes,
    };
    await print(`== ${job.name}: ${job.summary}\n\n`);
    await backend.runJob({ job, request, flagged: [] }, (record) =>
      record.status === 'skipped'
        ? print('An earlier demo has loaded the samples, and a file is loaded only once.\n')
        : printOutcome(record, jobSummary(record, job)),
    );
    if (process.exitCode) return;
    await print(`\n> ${demo.query}\n`);
    await backend.query(demo.query, 'table', print);
    await print('\n');
  }

  const shown = relative('.', home).startsWith('..') ? home : relative('.', home) || '.';
  const command = `npx millrace --home ${/^[\w./-]+$/.test(shown) ? shown : `"${shown}"`}`;
  await print(`The tables, files and run records are in ${home}. To look further:\n`);
  await print(['runs', 'query "SHOW TABLES"', '--help'].map((args) => `  ${command} ${args}\n`).join(''));
}

/** Those that read other jobs' tables come last. */
async function samplesOf(catalog: Job[]) {
  const samples = [];
  for (const job of catalog) {
    const { demo } = job;
    if (!demo) continue;
    const settings = await job.settings(await job.options.parseAsync(demo.options ?? {}), { folder: bundled('.') });
    samples.push({ job, demo, settings, readsTables: job.reads(settings).length > 0 });
  }
  return samples.sort((a, b) => Number(a.readsTables) - Number(b.readsTables));
}

/** Samples must never mix with real tables, so the demo takes a home only if it is named and holds nothing else. */
async function demoHome(flags: GlobalFlags, catalog: Job[]): Promise<string> {
  const store = new FolderStore(homeOf(flags));
  const own = join(store.location, 'demo');
  if (!flags.home) return own;
  for (const run of await listRuns(store)) {
    const { request } = await loadRecord(store, run);
    const findsOwnInput = request.paths.length === 0 && catalog.some(({ name }) => name === run.job);
    if (findsOwnInput || !request.paths.every((path) => path.startsWith(bundled('events')))) return own;
  }
  return store.location;
}
