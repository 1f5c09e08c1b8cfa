import { glueFeed } from '../../layers/adapters/aws/glue/glue-feed.ts';
import { onDate } from '../../layers/adapters/aws/glue/selectors.ts';
import { rejectingByChecks } from '../../layers/checks/apply-checks.ts';
import { deliveredRows } from '../../layers/core/tables/delivered.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { isUnreadable, readTable } from '../../layers/intake/read/read-table.ts';
import type { TableSource } from '../../layers/intake/source.ts';
import { planChunks } from '../../layers/intake/steps/plan-chunks.ts';
import { stageChunks } from '../../layers/intake/steps/stage-chunks.ts';
import { isBlank } from '../../layers/intake/values/text.ts';
import { fieldsReadBy, prepareEngine, translateCondition } from '../../layers/spark-sql/translate.ts';
import { aliased, cast, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import type { SbdlSettings } from './settings.ts';
import { fieldsOf, SOURCE_KINDS, sources } from './sources.ts';
import { publishedTable, stagedTables } from './tables.ts';
import { payloadTime } from './times-sql.ts';

export const plan = planChunks<SbdlSettings>({
  load: () => 'snapshot',
  // Accounts of other dates are read, to be counted as skipped. The other tables' need not be.
  sources({ loadDate }) {
    function ignores(folders: Map<string, string | null>): boolean {
      const date = folders.get('load_date') ?? '';
      return /^\d{4}-\d\d-\d\d$/.test(date) && date !== loadDate;
    }
    return [sources.accounts, { ...sources.parties, ignores }, { ...sources.addresses, ignores }];
  },
  isOutdated: async (run) => (await deliveredRows(run, publishedTable(run.settings))).rolledBackBy !== undefined,
  feed: glueFeed(({ glue, loadDate }) =>
    glue
      ? SOURCE_KINDS.map((kind) => ({
          source: sources[kind],
          table: glue.tables[kind],
          select: onDate('load_date', loadDate),
        }))
      : [],
  ),
});

/** What a chunk shows besides its counters. */
export interface ChunkFacts {
  /** Of accounts, if none has the run's load date: the latest that they have. */
  dates: string[];
  /** Of the others: the fault of the first row that belongs to no account we can name. */
  stray?: string;
}

/** It is stored, so it must not change. DuckDB's md5_number_lower gives the same bits, in four times the time. */
const HASH = sql`coalesce(CAST(md5_number(account_id) >> 64 AS ubigint) % 1000000007, 0)`;

export const stageRows = stageChunks<SbdlSettings, ChunkFacts>('stage-rows', plan, async (run, chunk) => {
  const kind = SOURCE_KINDS.find((kind) => sources[kind].name === chunk.source) ?? 'accounts';
  const source: TableSource = sources[kind];
  const { timeZone, loadDate, filters } = run.settings;
  const isAccount = kind === 'accounts';

  const times = source.columns.filter(({ type }) => type === 'timestamp');
  const shown = times.map((column): [string, Sql] => [column.name, payloadTime(name(column.name), timeZone)]);
  // A party's fault is reported on its account's line, so it says where it is itself.
  const file = sql`[${join(chunk.parts.map((part) => part.file.name))}][part_no + 1]`;
  if (!isAccount)
    shown.push([
      'reject_reason',
      sql`CASE WHEN reject_reason IS NOT NULL THEN concat(reject_reason, ' (', ${file}, ', line ', line_no, ')') END`,
    ]);
  const added: Sql[] = [];
  if (kind !== 'addresses') added.push(sql`${HASH} AS account_hash`);
  if (isAccount) added.push(sql`epoch_us(account_start_date) AS start_micros`);
  // A row that names no parent may be that of any.
  const isStray = sql`is_wanted AND ${isBlank(name(kind === 'addresses' ? 'party_id' : 'account_id'))}`;
  const blankId = sql`concat(${`${source.name} has a blank id (`}, ${file}, ', line ', line_no, ')')`;

  const checked = await rejectingByChecks(run, {
    table: source.name,
    fields: fieldsOf(source),
    rows: sql`
      SELECT *, ${await isWanted(run, source, filters[kind])} AS is_wanted
      FROM (${await readTable(run, chunk, source)})`,
    where: sql`is_wanted`,
  });

  const into = stagedTables[kind];
  return {
    ...checked,
    into: isAccount ? { ...into, columns: [...into.columns, { name: 'load_date', type: 'date' }] } : into,
    rows: sql`SELECT ${join([sql`* REPLACE (${aliased(shown)})`, ...added])} FROM (${checked.rows})`,
    counters: {
      ...checked.counters,
      [`${kind} ofDate`]: sql`load_date = ${cast(loadDate, 'date')}`,
      [`${kind} ofOtherDates`]: sql`load_date <> ${cast(loadDate, 'date')}`,
      ...(isAccount ? { garbled: sql`is_garbled OR ${isStray}` } : { stray: isStray, [`stray ${kind}`]: isStray }),
    },
    located: isStray,
    async inspect(staged, counters) {
      const hasNothingToTell = isAccount ? counters['accounts ofDate'] : !counters.stray;
      if (hasNothingToTell) return { dates: [] };
      const rows = await run.engine.rows(
        isAccount
          ? sql`SELECT DISTINCT load_date FROM ${staged} WHERE load_date IS NOT NULL ORDER BY 1 DESC LIMIT 21`
          : sql`
            SELECT arg_min(coalesce(reject_reason, ${blankId}), record_no) AS stray
            FROM ${staged}
            WHERE ${isStray}`,
      );
      return { dates: rows.flatMap(({ load_date }) => load_date ?? []), stray: rows[0]?.stray ?? undefined };
    },
  };
});

/** A row is left out only on the evidence of values that could be read. Otherwise it goes on, to be rejected. */
async function isWanted(
  { settings, engine, startedAt }: Run<SbdlSettings>,
  source: TableSource,
  filter: string,
): Promise<Sql> {
  const isOfDate = sql`load_date = ${cast(settings.loadDate, 'date')}`;
  if (!filter) return sql`coalesce(${isOfDate}, true)`;
  await prepareEngine(engine);
  const passes = sql`coalesce(${translateCondition(filter, fieldsOf(source), startedAt)}, false)`;
  const unreadable = fieldsReadBy(filter, fieldsOf(source)).map((field) => isUnreadable(source, field.name));
  return sql`coalesce(${isOfDate}, true) AND (${join([passes, sql`is_garbled`, ...unreadable], sql` OR `)})`;
}
