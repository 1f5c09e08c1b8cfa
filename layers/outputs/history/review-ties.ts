import { counted } from '../../base/plurals.ts';
import { countIn } from '../../core/ports/warehouse.ts';
import { ORIGIN } from '../../core/tables/origin.ts';
import { blockCommit } from '../../core/workflow/guards.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Row } from '../../duckdb/engine.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import { names, type Sql, sql, unionAll } from '../../sql/index.ts';
import type { HistoryDefinition, HistorySettings } from './definition.ts';
import { eventColumns } from './tables.ts';
import { countConflicts, firstUnsettledTie, repeatedHashes, tieColumns, tiesIn } from './ties-sql.ts';

/**
 * The ties that arriving events are in and that would make different histories: their number, and the first that no
 * rule settles. `logged` are the events that stay in the log, at least those that share a key and sequence with an
 * `arrived` one.
 */
export async function findConflicts(
  { warehouse, id }: Run,
  definition: HistoryDefinition,
  arrived: Sql,
  logged: Sql | undefined,
): Promise<{ conflicts: number; unsettled(): Promise<Row | undefined> }> {
  const shared = names([...eventColumns(definition), ORIGIN]);
  const events = unionAll([
    sql`SELECT ${shared}, ${id} AS run_id, millrace_record FROM (${arrived}) AS arrived`,
    ...(logged ? [sql`SELECT ${shared}, run_id, NULL FROM (${logged}) AS logged`] : []),
  ]);
  // Most runs have no tie, which hashes show in a fraction of the time.
  if (warehouse.capabilities.runsDuckdbSql && (await countIn(warehouse, repeatedHashes(events, definition))) === 0)
    return { conflicts: 0, unsettled: async () => undefined };
  const ties = await warehouse.materialized(tiesIn(events, definition), tieColumns(definition));
  return {
    conflicts: Number((await warehouse.select(countConflicts(events, ties, definition, id)))[0]?.total),
    unsettled: async () => (await warehouse.select(firstUnsettledTie(events, ties, definition)))[0],
  };
}

/**
 * Stops the run at a tie within one source, as nothing says which event is the later. It warns of the ties that a rule
 * has settled.
 */
export async function reviewTies(
  run: Run<HistorySettings>,
  definition: HistoryDefinition,
  arrived: Sql,
  logged: Sql | undefined,
): Promise<void> {
  const { settings, stats } = run;
  const { conflicts, unsettled } = await findConflicts(run, definition, arrived, logged);
  if (conflicts === 0) return;

  const tie = settings.definition.lastWins ? undefined : await unsettled();
  if (tie) {
    const placeOf = async (record: unknown) => (await inputOf(run).locate(Number(record))).place;
    const first = await placeOf(tie.first_record);
    const other = tie.stored
      ? `one that was loaded from ${tie.stored}`
      : `the one at ${await placeOf(tie.last_record)}`;
    return blockCommit(
      run,
      `The event at ${first} has the same key and sequence as ${other}, but other values, and nothing says which is ` +
        'the later. List a further column in target.sequence_by, or set target.ties to "last".',
    );
  }
  const byOrder = definition.lastWins ? ', then the later file and line' : '';
  stats.warnings.push(
    `${counted(conflicts, 'tie')} between events with the same key and sequence but different values. ` +
      `The source listed later won, then the greater _version${byOrder}. An imported version loses to any event.`,
  );
}
