import { InputError, PermanentError } from '../../base/errors.ts';
import { type Counts, sumOfStats } from '../records/stats.ts';
import type { Platform } from '../workflow/platform.ts';
import { stagedFolderOf } from '../workflow/run-files.ts';

const PLEASE_REPORT = 'This is a fault in Millrace: please report it.';

/**
 * Gives the run's counts so far, if no step has blocked the commit, every record is accounted for and every staged file
 * is still there.
 */
export async function checkAccounts({ store, open, checkpoints }: Platform): Promise<Counts> {
  const done = await checkpoints();
  const blockers = done.flatMap(({ control }) => control.blockers);
  if (blockers.length > 0) throw new InputError(blockers.join(' '));

  const { read, accepted, rejected, skipped } = sumOfStats(done.map(({ stats }) => stats));
  if (read !== accepted + rejected + skipped) {
    throw new PermanentError(
      `${read} records were read, but ${accepted} were accepted, ${rejected} rejected and ${skipped} skipped. ` +
        PLEASE_REPORT,
    );
  }

  // The warehouse reads whatever files a folder has, and would not miss one.
  const present = new Set(await store.list(stagedFolderOf(open)));
  const lost = done.flatMap(({ staged }) => staged).find((key) => !present.has(key));
  if (lost) throw new PermanentError(`The staged file ${lost} is gone from ${store.location}. Load the input again.`);
  return { read, accepted, rejected, skipped };
}
