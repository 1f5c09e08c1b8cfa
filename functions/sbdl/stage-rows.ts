import { isBlank } from '../../layers/intake/values/text.ts';
import { hashOfKey, payloadTime } from '../../layers/job/events.ts';
import type { TableSource } from '../../layers/job/index.ts';
import {
  type Chunk,
  columnsReadBy,
  isUnreadable,
  meets,
  type Run,
  readRecords,
  readTable,
  rejectingByChecks,
  type Staging,
} from '../../layers/job/steps.ts';
import { aliased, cast, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import type { SbdlSettings } from './settings.ts';
import { SOURCE_KINDS, sources } from './sources.ts';
import { stagedTables } from './tables.ts';

/** What a chunk shows besides its counters. */
export interface ChunkFacts {
  /** Of accounts, if none has the run's load date: the latest that they have. */
  dates: string[];
  /** Of the others: how many rows belong to no account that we can name, and the fault of the first. */
  orphans?: { count: number; first: string };
}

export async function stageRows(run: Run<SbdlSettings>, chunk: Chunk): Promise<Staging> {
  const kind = SOURCE_KINDS.find((kind) => sources[kind].name === chunk.source) ?? 'accounts';
  const { timeZone, loadDate, filters } = run.settings;
  const source = inZone(sources[kind], timeZone);
  const isAccount = kind === 'accounts';

  const times = source.columns.filter(({ type }) => type === 'timestamp');
  const shown = times.map((column): [string, Sql] => [column.name, payloadTime(name(column.name), timeZone)]);
  // A party's fault is reported on its account's line, so it says where it is itself.
  const file = sql`[${join(chunk.parts.map((part) => part.file.name))}][part_no + 1]`;
  const blankParty =
    kind === 'parties' ? sql`CASE WHEN ${isBlank(sql`party_id`)} THEN 'parties.party_id is blank' END` : null;
  const located = sql`coalesce(reject_reason, ${blankParty}) || concat(' (', ${file}, ', line ', line_no, ')')`;
  if (!isAccount)
    shown.push([
      'reject_reason',
      sql`CASE WHEN coalesce(reject_reason, ${blankParty}) IS NOT NULL THEN ${located} END`,
    ]);
  const added: Sql[] = [];
  if (kind !== 'addresses') added.push(sql`${hashOfKey(sql`account_id`)} AS account_hash`);
  if (isAccount) added.push(sql`epoch_us(account_start_date) AS start_micros`);
  // A row that names no parent may be that of any.
  const isOrphan = sql`is_wanted AND ${isBlank(name(kind === 'addresses' ? 'party_id' : 'account_id'))}`;
  const blankId = sql`concat(${`${source.name} has a blank id (`}, ${file}, ', line ', line_no, ')')`;

  const checked = await rejectingByChecks(run, {
    table: source.name,
    columns: source.columns,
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

      ...(isAccount ? { garbled: sql`is_garbled OR ${isOrphan}` } : { orphans: isOrphan }),
    },
    located: isOrphan,
    async inspect(staged, counters): Promise<ChunkFacts> {
      if (isAccount) return { dates: counters['accounts ofDate'] ? [] : await datesIn(run, staged) };
      if (!counters.orphans) return { dates: [] };
      const [{ count, first } = {}] = await run.engine.rows(sql`
        SELECT count(*) AS count, arg_min(coalesce(reject_reason, ${blankId}), record_no) AS first
        FROM ${staged}
        WHERE ${isOrphan} AND NOT coalesce(${await beginsWithOtherDate(run, chunk)}, false)`);
      return { dates: [], orphans: first ? { count: Number(count), first } : undefined };
    },
  };
}

async function datesIn({ engine }: Run, staged: Sql): Promise<string[]> {
  const rows = await engine.rows(sql`
    SELECT DISTINCT load_date FROM ${staged} WHERE load_date IS NOT NULL ORDER BY 1 DESC LIMIT 21`);
  return rows.flatMap(({ load_date }) => load_date ?? []);
}

/** The values of a row with a field too many may have shifted, all but the first. That is usually its load date. */
async function beginsWithOtherDate(run: Run<SbdlSettings>, chunk: Chunk): Promise<Sql> {
  const isDateFirst = chunk.parts.every(({ layout }) => 'header' in layout && layout.header?.[0] === 'load_date');
  if (!isDateFirst) return sql`false`;
  const date = sql`regexp_extract(raw, ${String.raw`^"?(\d{4}-\d\d-\d\d)\b`}, 1)`;
  return sql`
    reject_reason LIKE '%more fields%' AND record_no IN (
      SELECT record_no FROM (${await readRecords(run, chunk)}) WHERE ${date} NOT IN ('', ${run.settings.loadDate})
    )`;
}

/** Spark reads a time without an offset in the session's zone. */
export function inZone(source: TableSource, timeZone: string): TableSource {
  if (timeZone === 'UTC') return source;
  return {
    ...source,
    columns: source.columns.map((column) => (column.type === 'timestamp' ? { ...column, timeZone } : column)),
  };
}

/** A row is left out only on the evidence of values that could be read. Otherwise it goes on, to be rejected. */
async function isWanted(run: Run<SbdlSettings>, source: TableSource, filter: string): Promise<Sql> {
  const isOfDate = sql`load_date = ${cast(run.settings.loadDate, 'date')}`;
  if (!filter) return sql`coalesce(${isOfDate}, true)`;
  const passes = await meets(run, filter, source.columns);
  const unreadable = columnsReadBy(filter, source.columns).map((column) => isUnreadable(source, column));
  return sql`coalesce(${isOfDate}, true) AND (${join([passes, sql`is_garbled`, ...unreadable], sql` OR `)})`;
}
