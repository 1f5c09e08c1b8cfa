import type { Command } from 'commander';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import { erasureSettings, scopesOfSubject } from '../../layers/config/plan-erasure.ts';
import type { Scope } from '../../layers/config/scopes.ts';
import { erasureJob } from '../../layers/core/erasure/job.ts';
import { withRequest } from '../../layers/core/erasure/requests.ts';
import { ERASE } from '../../layers/core/erasure/settings.ts';
import { findIdColumn, type Listed } from '../../layers/core/erasure/subjects.ts';
import { sumOfReceipts } from '../../layers/core/records/receipt.ts';
import { inspectOpenRun } from '../../layers/core/state/run-state.ts';
import type { Job } from '../../layers/job/definition.ts';
import type { Backend } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { readIds } from '../erasure-ids.ts';
import { configFileOf, type GlobalFlags, globalFlags } from '../home.ts';
import { printNotice } from '../terminal/print.ts';
import { receiptTables } from '../terminal/receipt.ts';
import { inEachScope, printUpkeep, reportOfUpkeep } from '../upkeep.ts';

interface EraseFlags {
  from?: string;
  lift?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

const MAX_LISTED = 20;

const AFTERWORD = `
The subject's rows leave every table that the setting subjects lists, and that table's old versions, rejects, documents
and events. Later input for the ids is skipped. An erasure cannot be rolled back, so try it with --dry-run first.

Examples:
  millrace erase customer C1042 --dry-run
  millrace erase customer --from requests.txt --json > receipt.json`;

export function addEraseCommand(program: Command, catalog: Job[]): void {
  program
    .command(ERASE)
    .description('erase a person, or another subject, for good')
    .argument('<subject>', 'a kind of subject that the settings list, such as customer')
    .argument('[id...]', 'the ids, each exactly as the tables have it')
    .option('--from <file>', 'a file with one id on each line')
    .option('--lift', 'erase nothing, but let later input for these ids load again')
    .option('--dry-run', 'count what would go, and change nothing')
    .option('--json', 'print the receipt as one JSON object')
    .addHelpText('after', AFTERWORD)
    .action((subject: string, ids: string[], flags: EraseFlags, command: Command) =>
      erase(subject, ids, flags, globalFlags(command), catalog),
    );
}

async function erase(subject: string, given: string[], flags: EraseFlags, global: GlobalFlags, catalog: Job[]) {
  const { lift, dryRun, json } = flags;
  const environment = await loadEnvironment(configFileOf(global), global.env, catalog);
  const { subjects = {} } = environment;
  const listed = new Map(Object.entries(subjects)).get(subject);
  if (!listed)
    throw new ConfigurationError(
      `${environment.name}.subjects in ${configFileOf(global)} has no subject ${subject}. ` +
        `It has ${Object.keys(subjects).join(', ') || 'none'}.`,
    );
  const ids = await readIds(given, flags.from, Object.values(listed));
  const backend = await openBackend(global, catalog);
  const all = await backend.scopes(environment);
  const scopes = scopesOfSubject(all, subject, listed);
  if (!lift) await checkColumns(backend, subject, listed);

  const job = erasureJob(catalog);
  // One list of ids serves all scopes, so one run lifts them.
  const upkeep = await withRequest(backend.store, ids, (request) =>
    inEachScope(lift ? scopes.slice(0, 1) : scopes, async (scope) => {
      if (!dryRun && !lift) await finishStoppedRun(backend, scope);
      const settings = erasureSettings(scope, all, subjects);
      return backend.runUpkeep(job, { settings, parameters: { subject, request, lift }, dryRun });
    }),
  );

  const report = reportOfUpkeep(ERASE, upkeep);
  const receipt = sumOfReceipts(upkeep.records);
  if (report.status !== 'failed') report.warnings.push(...warnOfUnmatched(receipt.unmatched ?? [], ids.length, flags));
  const what = `${counted(ids.length, 'id')} of ${subject}`;
  const summary = [
    headline(report.status, what, flags),
    ...(dryRun ? [] : report.runs.map(({ runId, scope }) => `  run      ${runId} (${scope})`)),
    ...receiptTables(receipt).map((table) => `\n${table.trimEnd()}`),
  ];
  await printUpkeep({ ...report, ...{ subject, ids: ids.length, dryRun, lift }, ...receipt }, summary, json);
}

async function checkColumns(backend: Backend, subject: string, listed: Listed): Promise<void> {
  for (const [table, column] of Object.entries(listed)) {
    const columns = await backend.columnsOf(table);
    if (!columns)
      throw new ConfigurationError(`subjects.${subject} lists ${table}, which does not exist in ${backend.name}.`);
    findIdColumn(table, columns, column);
  }
}

/** Its staged rows may hold the subject, and only its own job can finish it. */
async function finishStoppedRun(backend: Backend, { job, name }: Scope): Promise<void> {
  const { open, record } = (await inspectOpenRun(backend.store, job.name, name)) ?? {};
  if (!open || !record || (await backend.isAlive(open.owner))) return;
  printNotice(`Run ${record.runId} of ${job.name} has stopped. It is finished or cleaned up first.`);
  await backend.finish(job, record);
}

function headline(status: string, what: string, { lift, dryRun }: EraseFlags): string {
  if (status === 'failed')
    return `erase failed for ${what}, and the subject may remain. Repeat it once the error is fixed.`;
  if (dryRun) return `Dry run: nothing was changed. This would ${lift ? 'lift the suppression of' : 'erase'} ${what}.`;
  return lift ? `erase ${status}: no later input for ${what} will be skipped.` : `erase ${status}: ${what} erased.`;
}

/** The ids are told by their places, as a receipt is kept. */
function warnOfUnmatched(unmatched: number[], given: number, { lift, dryRun }: EraseFlags): string[] {
  if (unmatched.length === 0) return [];
  const more = unmatched.length > MAX_LISTED ? ' and more' : '';
  const which =
    given === 1
      ? 'The id'
      : `${unmatched.length} of the ${given} ids (number ${unmatched.slice(0, MAX_LISTED).join(', ')}${more})`;
  if (lift) return [`${which} had not been suppressed.`];
  return [`${which} matched no row. Later input ${dryRun ? 'would be' : 'is'} suppressed all the same.`];
}
