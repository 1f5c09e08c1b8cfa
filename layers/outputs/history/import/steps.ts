import { counted } from '../../../base/plurals.ts';
import type { Run } from '../../../core/workflow/run.ts';
import { once } from '../../../core/workflow/step.ts';
import { inputOf } from '../../../intake/steps/run-input.ts';
import { cast, sql } from '../../../sql/index.ts';
import type { Flow } from '../../output.ts';
import type { Arrivals } from '../arrivals.ts';
import { historyWriter } from '../commit-history.ts';
import type { HistorySettings } from '../definition.ts';
import { oldHistory, stagedVersions, stageVersions } from './stage-versions.ts';
import { endsOf, eventsOf, outcomesOf } from './versions-sql.ts';

const acceptedOf = (run: Run<HistorySettings>) => inputOf(run).accepted(stagedVersions(run.settings));

/** Gives the number of deletes. */
const reviewEnds = once('review-ends', async (run: Run<HistorySettings>) => {
  const [ends] = await run.warehouse.select(sql`
    SELECT count(*) FILTER (WHERE NOT is_followed) AS deletes, count(*) FILTER (WHERE merges) AS merged
    FROM (${endsOf(await acceptedOf(run), run.settings.definition)}) AS ends`);
  const merged = Number(ends?.merged);
  if (merged > 0) {
    run.stats.warnings.push(
      `${counted(merged, 'version')} differed from the next in nothing that is tracked, and merged with it. ` +
        'To keep them apart, track the columns in which they differ.',
    );
  }
  return Number(ends?.deletes);
});

const eventsOfVersions: Arrivals = {
  async events(run) {
    const { definition } = run.settings;
    const accepted = await acceptedOf(run);
    const deletes = sql`SELECT * FROM (${endsOf(accepted, definition)}) AS ends WHERE NOT is_followed`;
    return sql`
      SELECT *, ${cast(null, 'bigint')} AS record_no, ${cast(null, 'text')} AS millrace_order
      FROM (${eventsOf(accepted, deletes, definition)}) AS imported`;
  },
  count: async (run) => (await inputOf(run).validation()).accepted + (await run.work.resultOf(reviewEnds)),
};

/** An old history becomes the events that would have made it. */
export const importOfHistory: Flow<HistorySettings> = {
  input: {
    ...oldHistory.files,
    fingerprint: ({ definition }) => definition,
    stage: stageVersions,
    validate: async (run) => outcomesOf(await run.staged(stagedVersions(run.settings)), run.settings.definition),
  },
  steps: { afterValidate: [reviewEnds] },
  outputs: [historyWriter(eventsOfVersions)],
};
