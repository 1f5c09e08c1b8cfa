import type { RunAddress } from '../records/run-record.ts';
import { ROLLBACK } from '../rollback/settings.ts';
import type { RunState } from './run-state.ts';

/** What will become of a run that has stopped in this state, as a user is told it. */
export function outlookOf({ job, runId }: RunAddress, state: RunState): string {
  switch (state.phase) {
    case 'staging':
      return `The run had written nothing yet, so the next run of ${job} will start afresh.`;
    case 'holding':
      return state.message;
    case 'delivering':
    case 'committing':
      return (
        `The run had started to write its results, so the next run of ${job} will finish it first.` +
        (job === ROLLBACK ? '' : ` It can be taken back instead (millrace rollback ${runId}).`)
      );
    case 'undoing':
      return `The run was putting its tables back, and the next run of ${job} will complete that first.`;
    case 'undone':
      return 'The run has been taken back, and will not be finished.';
    case 'ended':
    case 'closed':
      return 'The run had ended, and nothing is left to do.';
  }
}
