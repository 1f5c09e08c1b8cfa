import { counted } from '../../layers/base/plurals.ts';
import { blockCommit, inputOf, type Run } from '../../layers/job/steps.ts';
import type { CurateSettings } from './settings.ts';

/** An overwrite replaces all rows, so each record that cannot be read would take its rows out of the table. */
export async function refusePartialOverwrite(run: Run<CurateSettings>): Promise<void> {
  if (run.settings.upsert) return;
  const { read, valid } = await inputOf(run).count();
  const malformed = read - valid;
  if (valid === 0) {
    blockCommit(
      run,
      `${run.request.paths.join(', ')} has no ${malformed > 0 ? 'well-formed ' : ''}record, ` +
        'so the tables stay as they are.',
    );
  } else if (malformed > 0 && run.settings.maxRejected === undefined) {
    blockCommit(
      run,
      `${counted(malformed, 'record')} could not be read, and an overwrite would lose the rows of each. ` +
        `To load the rest, set maxRejected (--max-rejected ${malformed}).`,
    );
  }
}
