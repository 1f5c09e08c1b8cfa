import { declaredRows } from '../../core/tables/add-columns.ts';
import type { Dataset } from '../../core/tables/table.ts';
import type { Earlier } from '../../core/workflow/checkpoints.ts';
import type { Run } from '../../core/workflow/run.ts';
import { exportDataset } from '../../core/workflow/staged-files.ts';
import { once, type Step } from '../../core/workflow/step.ts';
import { findEarlierLoads } from '../../intake/corrections/earlier-loads.ts';
import { type PathReadAgain, pathsReadAgain, warnIfFewer } from '../../intake/corrections/paths-read-again.ts';
import { columns, names, type Sql, sql, unionAll } from '../../sql/index.ts';
import { type Arrivals, arrivedEvents } from './arrivals.ts';
import { checkMetadata } from './check-metadata.ts';
import { columnsIn, type HistoryDefinition, type HistorySettings } from './definition.ts';
import { type Displacement, displacer } from './displacement-sql.ts';
import { reviewSnapshots } from './logged-ends.ts';
import { earlierEvents } from './restage-log.ts';
import { reviewTies } from './review-ties.ts';
import { inLog, keyAndSequenceInLog, tablesOf } from './tables.ts';

/** With the keys and sequences whose events go. They are noted before the commit, after which the log lacks them. */
export interface Displaced extends Displacement {
  positions: Dataset;
}

export const DISPLACED: Earlier<'once', Displaced | undefined> = { kind: 'once', name: 'find-displaced' };

/**
 * The step that compares the arriving events with the log. It returns the logged events which the run replaces or
 * corrects, if there are any, and reviews the ties with those that stay.
 */
export function findDisplaced<Settings extends HistorySettings>(arrivals: Arrivals<Settings>): Step<Settings> {
  return once(DISPLACED.name, async (run: Run<Settings>) => {
    const { warehouse, work, settings } = run;
    const { stored, definition, remakes } = await work.resultOf(checkMetadata);
    const paths = await pathsReadAgain(run, arrivals.reading);
    const arrived = await arrivedEvents(run, arrivals, definition);
    if (!stored) {
      await reviewSnapshots(run, definition, arrived, undefined);
      return void (await reviewTies(run, definition, arrived, undefined));
    }

    const { log } = tablesOf(settings.table, definition);
    const all = remakes
      ? sql`SELECT * FROM ${await run.staged(earlierEvents(log))} AS earlier`
      : await declaredRows(warehouse, log);
    const sameSequence = remakes
      ? all
      : await declaredRows(warehouse, log, (table) =>
          warehouse.rowsOfKeys(table, keyAndSequenceInLog(definition), arrived),
        );
    const displaced = await exportDisplaced(run, arrivals, { definition, paths, arrived, all, sameSequence });
    const kept = displaced ? (await displacer(run, displaced, arrived, definition)).kept : (events: Sql) => events;
    await reviewSnapshots(run, definition, arrived, kept(all));
    await reviewTies(run, definition, arrived, kept(sameSequence));
    return displaced;
  });
}

/** `sameSequence` are at least those of `all` logged events that share a key and sequence with an `arrived` one. */
interface Comparison {
  definition: HistoryDefinition;
  paths: PathReadAgain[];
  arrived: Sql;
  all: Sql;
  sameSequence: Sql;
}

async function exportDisplaced(
  run: Run<HistorySettings>,
  arrivals: Arrivals,
  { definition, paths, arrived, all, sameSequence }: Comparison,
): Promise<Displaced | undefined> {
  const mayReplace = paths.some(({ isReplaced, resynced }) => isReplaced || resynced);
  const loads = await findEarlierLoads(run, paths, mayReplace ? all : sameSequence, sql`millrace_source`);
  const replaces = loads.some(({ isReplaced }) => isReplaced);
  const corrects = [...paths, ...loads].some(({ isReplaced }) => !isReplaced);
  if (!replaces && !corrects) return undefined;

  const { replaced, corrected } = await displacer(run, { loads, corrects }, arrived, definition);
  const position = columnsIn(definition, 'key', 'sequence').map(inLog);
  const marked = (events: Sql, isReplaced: boolean) =>
    sql`SELECT ${names(position)}, ${isReplaced} AS millrace_is_replaced FROM (${events}) AS events`;
  const found = [
    ...(replaces ? [marked(replaced(all), true)] : []),
    ...(corrects ? [marked(corrected(sameSequence), false)] : []),
  ];
  const table = { name: 'displaced', columns: [...position, ...columns({ millrace_is_replaced: 'boolean' })] };
  const positions = await exportDataset(run, table, unionAll(found));
  if (!positions) return undefined;

  const [counts] = await run.warehouse.select(sql`
    SELECT count(*) AS total, count(*) FILTER (WHERE millrace_is_replaced) AS replaced
    FROM ${await run.warehouse.staged(positions)} AS displaced`);
  run.stats.replaced = Number(counts?.total);
  if (replaces) warnIfFewer(run, Number(counts?.replaced), await arrivals.count(run));
  return run.stats.replaced > 0 ? { loads, corrects, positions } : undefined;
}
