import { InputError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { readsFeed } from '../../layers/intake/feed.ts';
import { sumOfCounters } from '../../layers/intake/steps/counters.ts';
import { cast, name, sql } from '../../layers/sql/sql.ts';
import { checkAgainstLastLoad, type Extracts } from './last-load.ts';
import type { SbdlSettings } from './settings.ts';
import { SOURCE_KINDS } from './sources.ts';
import { stageRows } from './stage-rows.ts';

/** The deletes that a bad row could explain, and that are therefore not sent. */
export interface HeldBack {
  /** Those of accounts. */
  holdsBackDeletes: boolean;
  /** Missing in a run that format 1 began. */
  holdsBack?: Extracts;
}

/** Fails a run that has no accounts or may not follow the last one, and warns of bad rows that are in no reject. */
export async function reviewInput(run: Run<SbdlSettings>): Promise<HeldBack> {
  const { work, settings, stats } = run;
  const staged = await work.resultsOf(stageRows);
  const { garbled = 0, stray = 0, ...dated } = sumOfCounters(staged);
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
  const ofEach = (counter: (kind: string) => string): Extracts => ({
    parties: Boolean(dated[counter('parties')]),
    addresses: Boolean(dated[counter('addresses')]),
  });
  await checkAgainstLastLoad(
    run,
    ofEach((kind) => `${kind} ofDate`),
  );

  for (const kind of SOURCE_KINDS.filter((kind) => dated[`${kind} ofOtherDates`] && !dated[`${kind} ofDate`])) {
    stats.warnings.push(
      `All ${kind} have another load date than ${settings.loadDate}, so the events have none. ` +
        'If their dates are written day first, say so in the setting dateOrder (--date-order day-first).',
    );
  }
  if (stray > 0) {
    const first = staged.find(({ finding }) => finding?.stray)?.finding?.stray;
    const held = settings.changes ? ', and none that such a row may hold is sent as deleted' : '';
    stats.warnings.push(
      `${counted(stray, 'bad row')} of parties or addresses named no account, ` +
        `so some events may lack a party or an address${held}. The first: ${first}.`,
    );
  }
  if (garbled > 0 && settings.changes) {
    stats.warnings.push(
      `No account is sent as deleted in this run, ` +
        `because ${counted(garbled, 'row')} of accounts could not be taken apart or had no id.`,
    );
  }
  return { holdsBackDeletes: garbled > 0, holdsBack: ofEach((kind) => `stray ${kind}`) };
}

async function latestDatesInGlue(run: Run<SbdlSettings>): Promise<string[]> {
  if (!run.settings.glue || !readsFeed(run)) return [];
  const { rows } = await run.warehouse.foreignTable(run.settings.glue.tables.accounts);
  const latest = sql`SELECT DISTINCT ${cast(name('load_date'), 'text')} AS day FROM ${rows} ORDER BY 1 DESC LIMIT 21`;
  return (await run.warehouse.select(latest)).flatMap(({ day }) => day ?? []);
}
