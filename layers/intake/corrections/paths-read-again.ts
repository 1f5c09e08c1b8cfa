import pMap from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import { counted, namesOf, withCommas } from '../../base/plurals.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import { originOf, originOfImport } from '../../core/tables/origin.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Sql } from '../../sql/sql.ts';
import { cast, join, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import { readsFeed } from '../feed.ts';
import type { Plan } from '../steps/plan-chunks.ts';

/** A path that an earlier run has loaded, and that this one reads again. */
export interface PathReadAgain {
  /** As `ORIGIN` has it. */
  origin: string;
  /** What it gave before is to go. Otherwise it only adds. */
  isReplaced: boolean;
}

/** An import goes by the path that is given, as the old job may have written its table anew under other names. */
export function pathOfImport({ request }: Run): PathReadAgain {
  return { origin: originOfImport(request.paths.join().replace(/\/$/, '')), isReplaced: true };
}

/** For DuckDB: the `ORIGIN` of each of a chunk's rows. */
export function originOfRows(run: Run, { parts }: Chunk): Sql {
  if (run.request.importing) return cast(pathOfImport(run).origin, 'text');
  if (readsFeed(run)) return cast(null, 'text');
  const ids = parts.map(({ file }) => originOf(file.id));
  return new Set(ids).size === 1 ? cast(ids[0] ?? null, 'text') : sql`[${join(ids)}][part_no + 1]`;
}

/**
 * `reading` gives the settings that decide what a source's records are. A forced run replaces a file that was last
 * loaded under others, so that two readings of it never stand side by side.
 */
export async function pathsReadAgain<Settings>(
  run: Run<Settings>,
  plan: Plan<Settings>,
  reading: (settings: Settings, source: string) => unknown,
): Promise<PathReadAgain[]> {
  const { request, settings, history, stats } = run;
  if (request.importing) return [pathOfImport(run)];
  const files = await plan.filesRead(run);
  const known = files.flatMap(({ loadedBy, ...file }) => (loadedBy ? { ...file, loadedBy } : []));
  if (request.reprocess) {
    const unknown = files.filter(({ loadedBy }) => !loadedBy);
    if (unknown.length > 0)
      stats.warnings.push(`${namesOf(unknown)} had not been loaded from this path, so there was nothing to replace.`);
    return known.map(({ id }) => ({ origin: originOf(id), isReplaced: true }));
  }

  const runIds = new Set(known.map(({ loadedBy }) => loadedBy));
  const records = new Map(await pMap(runIds, async (id) => [id, await history.recordOf(id)] as const, SMALL_OBJECTS));
  const otherwiseRead = known.filter(({ loadedBy, source }) => {
    // The record is of this job, so its settings have this shape.
    const before = records.get(loadedBy)?.request.settings as Settings | undefined;
    return before && checksumOf([reading(before, source)]) !== checksumOf([reading(settings, source)]);
  });
  if (otherwiseRead.length > 0) {
    const outcome = request.force
      ? 'so what the earlier reading gave is replaced, as with --reprocess'
      : 'and what the earlier reading gave stays. To replace it, give --reprocess';
    stats.warnings.push(`${namesOf(otherwiseRead)} had been loaded under other reading settings, ${outcome}.`);
  }
  const replaced = new Set(request.force ? otherwiseRead : []);
  return known.map((file) => ({ origin: originOf(file.id), isReplaced: replaced.has(file) }));
}

/** A name that is used every day has given more than it holds now, and a user may not have thought of that. */
export function warnIfFewer({ stats, request, id }: Run, before: number, now: number): void {
  if (before <= now) return;
  const remedy = request.dryRun ? '' : ` If that was not meant, roll the run back: millrace rollback ${id}`;
  stats.warnings.push(
    `The paths gave ${counted(before, 'record')} before, in all their loads, and give ${withCommas(now)} ` +
      `now. The others are taken out.${remedy}`,
  );
}
