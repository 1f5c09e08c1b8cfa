import { secretsManager } from '../../layers/adapters/aws/secrets-manager.ts';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { failureOf, fullText } from '../../layers/base/errors.ts';
import { runInProcess } from '../../layers/core/executor/run-in-process.ts';
import type { RunRecord, RunRequest } from '../../layers/core/records/run-record.ts';
import { outlookOf } from '../../layers/core/state/outlook.ts';
import type { Workflow } from '../../layers/core/workflow/workflow.ts';
import { onInterrupt } from '../terminal/interrupt.ts';
import { printNotice, printStack } from '../terminal/print.ts';
import { ProgressBar } from '../terminal/progress-bar.ts';
import { UnrecordedFailure } from '../terminal/run-summary.ts';

/** A home holds record values, so what Millrace creates there is for its owner alone. */
const PRIVATE_UMASK = 0o077;

interface LocalRun {
  job: Workflow;
  request: RunRequest;
  home: string;
  outputFolder: string;
  verbose?: boolean;
}

/** Runs a job, and gives the record to report. */
export function runLocally(run: LocalRun): Promise<RunRecord> {
  const umask = process.umask(PRIVATE_UMASK);
  return runWithProgress(run, umask)
    .catch((error) => {
      const { message, detail } = failureOf(error);
      throw new UnrecordedFailure(message, { detail, cause: error });
    })
    .finally(() => process.umask(umask));
}

async function runWithProgress(
  { job, request, home, outputFolder, verbose }: LocalRun,
  outputUmask: number,
): Promise<RunRecord> {
  const bar = new ProgressBar(job);
  const notice = (text: string) => {
    bar.clear();
    printNotice(text);
  };
  const options = { home, outputFolder, outputUmask, dryRun: request.dryRun };
  const runtime = await openLocalRuntime({ ...options, secrets: secretsManager, onNotice: notice });
  let outlook = 'No run had begun.';
  const stopListening = onInterrupt(() => notice(`Stopped. ${outlook}`));
  try {
    const { earlier, record } = await runInProcess(runtime, job, request, {
      waitingForLease: () => notice('Waiting for another run on the same tables to finish.'),
      progress: (run, position) => bar.update(run, position),
      state(run, state) {
        outlook = outlookOf(run, state);
      },
      error: (error) => verbose && printStack(error),
    });
    return toReport(earlier, record);
  } finally {
    stopListening();
    bar.clear();
    await runtime.close();
  }
}

/** Someone who repeats a command that was interrupted wants to hear of that run, not that nothing was left to load. */
function toReport(earlier: RunRecord | undefined, own: RunRecord | undefined): RunRecord {
  const withWarning = (record: RunRecord, warning: string) => ({ ...record, warnings: [warning, ...record.warnings] });
  if (!earlier && own) return own;
  if (!earlier) throw new TypeError('No run was made.');
  if (!own) return withWarning(earlier, 'This earlier run had to be finished first, so the new input was not read.');
  if (earlier.failure) {
    const cause = fullText(earlier.failure);
    return withWarning(own, `The interrupted run ${earlier.runId} could not be finished, and loaded nothing. ${cause}`);
  }
  if (own.status === 'skipped') return withWarning(earlier, 'This run had been interrupted, and is now finished.');
  return withWarning(own, `The interrupted run ${earlier.runId} was finished first.`);
}
