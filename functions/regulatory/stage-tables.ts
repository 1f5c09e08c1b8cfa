import { oracleFeed } from '../../layers/adapters/oracle/oracle-feed.ts';
import { settleAll } from '../../layers/base/concurrency.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { readTable } from '../../layers/intake/read/read-table.ts';
import { planChunks } from '../../layers/intake/steps/plan-chunks.ts';
import { stageChunks } from '../../layers/intake/steps/stage-chunks.ts';
import { trimmed } from '../../layers/intake/values/text.ts';
import { join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import type { RegulatorySettings } from './settings.ts';
import { type BankTable, bank, bankTables, stagedShape } from './sources.ts';

export const plan = planChunks<RegulatorySettings>({
  load: () => 'snapshot',
  sources: () => bankTables,
  feed: oracleFeed(bankTables),
});

/** Done here and not in the report, because the two warehouses trim and upper-case differently. Spark makes SS of ß. */
const tidyDetails = sql`
  upper(replace(${trimmed(sql`region`)}, 'ß', 'SS')) AS region, ${trimmed(sql`is_active`)} AS is_active`;

export const rowsCounter = (table: BankTable) => table.name;
export const nullsCounter = (table: BankTable, column: string) => `${table.name}.${column}`;

export const stageTables = stageChunks('stage-tables', plan, async (run, chunk) => {
  const table = bankTables.find(({ name }) => name === chunk.source);
  if (!table) throw new TypeError(`There is no table ${chunk.source}.`);
  const rows = await readTable(run, chunk, table);
  return {
    into: stagedShape(table),
    rows: table === bank.details ? sql`SELECT * REPLACE (${tidyDetails}) FROM (${rows})` : rows,
    counters: Object.fromEntries([
      [rowsCounter(table), sql`true`],
      ...table.columns.map((column) => [
        nullsCounter(table, column.name),
        sql`${name(column.name.toLowerCase())} IS NULL`,
      ]),
    ]),
  };
});

/** A WITH list that names the staged tables as the keys of `bank` do: customers, accounts and so on. */
export async function stagedBank(run: Run): Promise<Sql> {
  const tables = Object.entries(bank).map(async ([alias, table]) => {
    return sql`${name(alias)} AS ${await run.staged(stagedShape(table))}`;
  });
  return join(await settleAll(tables));
}
