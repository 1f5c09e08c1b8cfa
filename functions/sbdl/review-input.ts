import { counted } from '../../layers/base/plurals.ts';
import { blockCommit, InputError, inputOf, once, type Run } from '../../layers/job/steps.ts';
import { cast, name, sql } from '../../layers/sql/index.ts';
import { checkAgainstLastLoad } from './last-load.ts';
import type { SbdlSettings } from './settings.ts';
import { extractsIn } from './sources.ts';
import type { ChunkFacts } from './stage-rows.ts';

/** Fails a run that has no accounts, may not follow the last one, or could publish an account without a part of it. */
export const reviewInput = once('review-input', async (run: Run<SbdlSettings>) => {
  const { settings, stats } = run;
  const staged = await inputOf(run).staged<ChunkFacts>();
  const { garbled = 0, ...dated } = await inputOf(run).counters();
  if (!dated['accounts ofDate']) {
    const dates = [
      ...new Set([...staged.flatMap(({ finding }) => finding?.dates ?? []), ...(await latestDatesInGlue(run))]),
    ].sort();
    const found =
      dates.length > 20
        ? `The latest found are ${dates.slice(-20).join(', ')}`
        : `The dates found are: ${dates.join(', ') || 'none'}`;
    throw new InputError(`No account has the load date ${settings.loadDate}. ${found}.`);
  }
  const found = staged.flatMap(({ finding }) => finding?.orphans ?? []);
  const orphans = found.reduce((sum, { count }) => sum + count, 0);
  if (orphans > 0) {
    blockCommit(
      run,
      `${counted(orphans, 'bad row')} of parties or addresses named no account or party, ` +
        `so any account could lack it. The first: ${found[0]?.first}. Correct such rows. ` +
        'partyFilter or addressFilter can leave out those with a blank id.',
    );
  }

  if (orphans === 0) await checkAgainstLastLoad(run, extractsIn(dated));

  if (garbled > 0 && settings.changes) {
    stats.warnings.push(
      'No account is sent as deleted in this run, ' +
        `because ${counted(garbled, 'row')} of accounts could not be taken apart or had no id.`,
    );
  }
});

async function latestDatesInGlue(run: Run<SbdlSettings>): Promise<string[]> {
  if (!run.settings.glue || run.request.paths.length > 0) return [];
  const { rows } = await run.warehouse.foreignTable(run.settings.glue.tables.accounts);
  const latest = sql`SELECT DISTINCT ${cast(name('load_date'), 'text')} AS day FROM ${rows} ORDER BY 1 DESC LIMIT 21`;
  return (await run.warehouse.select(latest)).flatMap(({ day }) => day ?? []);
}
