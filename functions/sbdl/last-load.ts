import * as z from 'zod';
import { InputError, type Run, remember } from '../../layers/job/steps.ts';
import { sql, transform } from '../../layers/sql/index.ts';
import { contracts } from './contracts.ts';
import type { SbdlSettings } from './settings.ts';
import { EXTRACTS, type extractsIn, sources } from './sources.ts';

type Extracts = ReturnType<typeof extractsIn>;

/** What the ledger keeps of the load that was published last.  */
const LastLoad = z.object({ loadDate: z.string(), has: z.object({ parties: z.boolean(), addresses: z.boolean() }) });

const LAST_LOAD = 'last published';

/** Refuses a load that would undo what is true, and notes it as the last one, for when it succeeds. */
export async function checkAgainstLastLoad(run: Run<SbdlSettings>, has: Extracts): Promise<void> {
  const { settings, request, history } = run;
  const { loadDate } = settings;
  remember(run, LAST_LOAD, { loadDate, has });

  const last = LastLoad.nullish().parse(await history.memoOf(LAST_LOAD));
  if (last && loadDate < last.loadDate && !request.force) {
    throw new InputError(
      `The load date ${loadDate} is before ${last.loadDate}, which was published last, so it would take ` +
        'consumers back in time. If that is meant, give --force.',
    );
  }
  for (const kind of EXTRACTS) {
    if (has[kind] || settings.allowEmptyExtracts || !(last?.has[kind] ?? (await isPublished(run, kind)))) continue;
    throw new InputError(
      `${sources[kind].name} has no row of the load date ${loadDate}, although the last load had ${kind}. ` +
        'The extract may be late, so nothing was published. If there really are none, say so in the setting ' +
        'allowEmptyExtracts (--allow-empty-extracts).',
    );
  }
}

/** Consumers may have some although the ledger knows of no load, as after the first load was rolled back. */
async function isPublished(run: Run<SbdlSettings>, kind: keyof Extracts): Promise<boolean> {
  const rows = await contracts.known(run);
  if (!rows) return false;
  const marks = transform(sql`parties`, 0, (party) => (kind === 'parties' ? sql`true` : sql`${party}.has_address`));
  const query = sql`SELECT 1 AS found FROM (${rows}) AS known WHERE contains(${marks}, true) LIMIT 1`;
  return (await run.warehouse.select(query)).length > 0;
}
