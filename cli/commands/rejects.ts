import type { Command } from 'commander';
import { PermanentError } from '../../layers/base/errors.ts';
import { ERASE } from '../../layers/core/erasure/settings.ts';
import { MAINTENANCE } from '../../layers/core/maintenance/settings.ts';
import { listRuns, loadRecord, type RunAddress } from '../../layers/core/records/run-record.ts';
import type { Job } from '../../layers/job/definition.ts';
import { type Backend, requireRun } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags, requireEmptyFolder } from '../home.ts';
import { haveRejectsExpired, writeRejects } from '../rejects.ts';
import { returnRejects } from '../return-rejects.ts';
import { print, printable, printJson, printNotice } from '../terminal/print.ts';

const MAX_RUNS_SEARCHED = 200;

export function addRejectsCommand(program: Command, catalog: Job[]): void {
  program
    .command('rejects')
    .description('show what a run rejected, and why')
    .argument('[run]', "a run's id (default: the last run)")
    .option('--json', 'print an array of {file, line, reason, raw}')
    .option('--out <dir>', "write each file's rejects as they stood, under its header, into a new or empty folder")
    .action(async (runId: string | undefined, { json, out }: { json?: boolean; out?: string }, command: Command) => {
      if (out !== undefined) await requireEmptyFolder(out);
      const backend = await openBackend(globalFlags(command), catalog);
      const run = await (runId === undefined ? lastRun(backend) : requireRun(backend, runId));
      if (run && (await haveRejectsExpired(backend.store, run)))
        throw new PermanentError(`The rejects of run ${run.runId} have expired, by the setting retentionDays.rejects.`);
      if (out === undefined) return writeRejects(backend.store, run, json ? 'json' : 'table', print);
      const files = run ? await returnRejects(backend.store, await loadRecord(backend.store, run), out) : [];
      if (json) await printJson({ files });
      else await print(printable(files.map((file) => `${file}\n`).join('') || 'The run has no rejects.\n'));
    });
}

/** Says which run that is. If it was skipped, the user most likely wants the one that loaded the same input. */
async function lastRun({ store, flag }: Backend): Promise<RunAddress | undefined> {
  // A deployed environment's last run is most often its nightly maintenance, which rejects nothing.
  const [last, ...earlier] = (await listRuns(store)).filter(({ job }) => job !== MAINTENANCE && job !== ERASE);
  if (!last) return undefined;
  const { status, scope } = await loadRecord(store, last);
  if (status !== 'skipped') {
    printNotice(`These are the rejects of the last run: ${last.job} ${last.runId}.`);
    return last;
  }
  printNotice(`The last run, ${last.job} ${last.runId}, was skipped, and so rejected nothing.`);
  for (const run of earlier.filter(({ job }) => job === last.job).slice(0, MAX_RUNS_SEARCHED)) {
    const record = await loadRecord(store, run);
    if (record.status === 'skipped' || record.scope !== scope) continue;
    printNotice(`For those of its last run that read any input: millrace rejects ${run.runId}${flag}`);
    break;
  }
  return last;
}
