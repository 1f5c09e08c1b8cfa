import { awaitAll } from '../../base/concurrency.ts';
import { sumOf } from '../../base/groups.ts';
import { countIn } from '../../core/ports/warehouse.ts';
import { declaredRows } from '../../core/tables/add-columns.ts';
import { ORIGIN, originOf, RUN_ID } from '../../core/tables/origin.ts';
import type { Table } from '../../core/tables/table.ts';
import type { TableWriter } from '../../core/tables/table-writer.ts';
import type { Earlier } from '../../core/workflow/checkpoints.ts';
import type { Run } from '../../core/workflow/run.ts';
import { once, type Step } from '../../core/workflow/step.ts';
import { type EarlierLoad, findEarlierLoads, isOfReplacedLoad } from '../../intake/corrections/earlier-loads.ts';
import { pathsReadAgain, warnIfFewer } from '../../intake/corrections/paths-read-again.ts';
import type { IntakeSettings } from '../../intake/source.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import { type Sql, sql } from '../../sql/index.ts';
import { names, unionAll } from '../../sql/sql.ts';
import { tableOfRun } from '../output.ts';

const REPLACED: Earlier<'once', EarlierLoad[]> = { kind: 'once', name: 'find-replaced' };

/** The step that lists the earlier loads which the run replaces. It looks for them in the first table. */
export function findReplaced(tablesOf: (run: Run) => [Table, ...Table[]]): Step<IntakeSettings> {
  return once(REPLACED.name, async (run: Run<IntakeSettings>) => {
    const paths = await pathsReadAgain(run);
    const [table, ...others] = tablesOf(run);

    if (!table.columns.includes(ORIGIN) || !paths.some(({ isReplaced, resynced }) => isReplaced || resynced)) return [];
    const rows = await declaredRows(run.warehouse, table);
    // After a partial restore, the other tables may have rows of loads that the first has lost.
    const further = paths.some(({ resynced }) => resynced)
      ? others.filter(({ columns }) => columns.includes(ORIGIN))
      : [];
    const all = [rows, ...(await awaitAll(further.map((other) => declaredRows(run.warehouse, other))))];
    const marks = unionAll(all.map((each) => sql`SELECT ${names([RUN_ID, ORIGIN])} FROM (${each}) AS stored`));
    const loads = (await findEarlierLoads(run, paths, marks)).filter(({ isReplaced }) => isReplaced);
    if (loads.length === 0) return [];

    run.stats.replaced = await countIn(
      run.warehouse,
      sql`SELECT 1 AS found FROM (${rows}) AS stored WHERE ${await isOfReplacedLoad(run, loads)}`,
    );
    const readAgain = new Set(paths.map(({ origin }) => origin));
    const parts = (await inputOf(run).chunks()).flatMap((chunk) => chunk.parts);
    warnIfFewer(
      run,
      run.stats.replaced,
      sumOf(parts, ({ file, records }) => (run.request.importing || readAgain.has(originOf(file.id)) ? records : 0)),
    );
    return loads;
  });
}

/** An appended table's rows before the commit: those that stay, and those that the run replaces, if any. */
export async function storedRows(run: Run, name: string): Promise<{ kept: Sql; replaced?: Sql }> {
  const table = tableOfRun(run, name);
  const rows = await declaredRows(run.warehouse, table);
  const loads = await run.work.resultOf(REPLACED);
  if (loads.length === 0 || !table.columns.includes(ORIGIN)) return { kept: rows };
  const isReplaced = await isOfReplacedLoad(run, loads);
  return {
    kept: sql`SELECT * FROM (${rows}) AS stored WHERE NOT coalesce(${isReplaced}, false)`,
    replaced: sql`SELECT * FROM (${rows}) AS stored WHERE ${isReplaced}`,
  };
}

export async function removeReplaced(run: Run, writer: TableWriter, table: Table): Promise<void> {
  const loads = await run.work.resultOf(REPLACED);
  if (loads.length > 0) await writer.remove(table, await isOfReplacedLoad(run, loads));
}
