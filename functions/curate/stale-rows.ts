import { counted, namesOf } from '../../layers/base/plurals.ts';
import { fullName, tableLoadId } from '../../layers/core/tables/table.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { Output } from './run-queries.ts';
import type { CurateSettings } from './settings.ts';
import { plan } from './stage-records.ts';

/** Warns of the ways in which an upsert may leave old rows where a user expects new ones. */
export async function warnOfStaleRows(run: Run<CurateSettings>, outputs: Output[]): Promise<void> {
  const { settings, warehouse, stats } = run;
  if (!settings.upsert) return;
  for (const { table, recordsWithoutRow } of outputs) {
    if (recordsWithoutRow === 0 || !(await warehouse.columnsOf(table))) continue;
    stats.warnings.push(
      `${counted(recordsWithoutRow, 'record')} gave no row for ${fullName(table)}, ` +
        'so any stored rows of the same key stay. If a list can become empty, use explode_outer.',
    );
  }
  if (!settings.upsert.watermark) await warnOfOldFiles(run);
}

/** Without a watermark, whatever comes last wins. The ledger notes each content, to know it by any name. */
async function warnOfOldFiles(run: Run<CurateSettings>): Promise<void> {
  const { history, stats, tables } = run;
  const files = await plan.filesRead(run);
  const contentId = (sha256: string) => `content ${tables.map(fullName)} ${sha256}`;
  const contents = [...new Set(files.map(({ sha256 }) => sha256))];
  stats.loads.push(...contents.map((sha256) => ({ id: contentId(sha256), sha256, bytes: 0 })));

  const tableIds = tables.map(tableLoadId);
  const ledger = await history.lookUp([
    ...tableIds,
    ...files.map(({ ledgerId }) => ledgerId),
    ...contents.map(contentId),
  ]);
  const lastRuns = new Set(tableIds.map((id) => ledger.get(id)?.runId));
  const repeats = files.flatMap(({ ledgerId, name, sha256 }) => {
    const earlier = ledger.get(contentId(sha256)) ?? ledger.get(ledgerId);
    return earlier ? { name, isOfLastRun: lastRuns.has(earlier.runId) } : [];
  });
  // The files are in the order in which they win, so the latest rows still do if theirs comes last.
  const old = repeats.slice(repeats.findLastIndex(({ isOfLastRun }) => isOfLastRun) + 1);
  if (old.length === 0) return;
  stats.warnings.push(
    `${namesOf(old)} had been loaded before, by name or by content, and other files since. ` +
      'Those rows replace any newer ones of the same keys. To let the newest row win, name a watermark with -w.',
  );
}
