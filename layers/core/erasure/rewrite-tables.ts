import { names, type Sql, sql } from '../../sql/index.ts';
import { Ledger } from '../state/ledger.ts';
import { streamedVersions, successorOf } from '../state/others-tables.ts';
import { withVersionsForgotten } from '../state/table-versions.ts';
import { conversions } from '../tables/evolution.ts';
import { fullName, type Table, type Versions } from '../tables/table.ts';
import { describeWrite } from '../tables/tally.ts';
import type { Platform } from '../workflow/platform.ts';
import { type ErasureRun, erasingFor, START } from './erasing.ts';
import { type Erasing, IS_REMOVED, type TableRule } from './rules.ts';

/** By a table's full name: the versions that the erasure has written, which are all that may be kept. */
export type Rewritten = Record<string, string[]>;

/**
 * Writes each table anew without the subject. It does so even if no present row is the subject's, as a table's files
 * may hold rows that were only marked as deleted.
 */
export async function rewriteTables(run: ErasureRun, platform: Platform, rules: TableRule[]): Promise<Rewritten> {
  const { versions } = await run.work.resultOf(START);
  const erasing = await erasingFor(run, 'rewrite');
  const tables = rules.map(({ table }): Table => ({ ...table, columns: [] }));
  const rewritten: Rewritten = {};
  await withVersionsForgotten(platform, tables, async () => {
    for (const rule of rules) {
      const table = fullName(rule.table);
      const before = versions[table] ?? null;
      const written = before === null ? [] : await rewriteTable(run, platform, erasing, rule, before);
      rewritten[table] = written.flatMap((version) => version ?? []);
      run.stats.tables.push({ table, before, after: written.at(-1) ?? null });
    }
  });
  return rewritten;
}

/**
 * A stream goes on from the version that it has read last. So each such version is written anew too, and the ledger
 * says which new version stands for it.
 */
async function rewriteTable(run: ErasureRun, platform: Platform, erasing: Erasing, rule: TableRule, present: string) {
  const { store, warehouse, open } = platform;
  const stored = await erasing.rowsOf(rule.table);
  if (!stored || !rule.mark) return [present];
  const { columns } = stored;
  const table = { ...rule.table, columns };
  const kept = async (rows: Sql) => sql`
    SELECT ${names(columns)} FROM (${(await rule.mark?.({ columns, rows }, erasing)) ?? null}) AS marked
    WHERE NOT ${IS_REMOVED}`;

  const ledger = new Ledger(store, open.scope);
  const earlier = (await ledger.tableStates()).rewritten ?? {};
  const behind = new Map<string, Sql>();
  const upToDate = [present];
  const successors: Versions = {};
  for (const position of await streamedVersions(store, run.settings.readers, table)) {
    const version = successorOf(position, earlier[fullName(table)]);
    if (version === null) successors[position] = null;
    else if (version === present || (await warehouse.isAt(table, version))) upToDate.push(position);
    else {
      const then = await warehouse.rowsAt(table, version);
      if (then)
        behind.set(position, await kept(sql`SELECT ${conversions(then.columns, columns)} FROM (${then.rows}) AS old`));
    }
  }

  const written = await warehouse.rewrite(table, [...behind.values(), await kept(stored.rows)]);
  for (const [n, position] of [...behind.keys()].entries()) successors[position] = written[n] ?? null;
  for (const position of upToDate) successors[position] = written.at(-1) ?? null;
  await ledger.updateTableStates({ rewritten: { ...earlier, [fullName(table)]: successors } });
  run.stats.writes = [...(run.stats.writes ?? []), await describeWrite(warehouse, table, undefined, undefined)];
  return written;
}
