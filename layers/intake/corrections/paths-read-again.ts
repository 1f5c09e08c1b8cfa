import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import { LateConfigurationError } from '../../base/errors.ts';
import { counted, namesOf, withCommas } from '../../base/plurals.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import type { RunRecord } from '../../core/records/run-record.ts';
import { originOf, originOfImport } from '../../core/tables/origin.ts';
import type { Run } from '../../core/workflow/run.ts';
import { cast, join, type Sql, sql } from '../../sql/index.ts';
import type { Chunk } from '../chunk.ts';
import { CONVENTION_NAMES, type Conventions, statedReading } from '../conventions/conventions.ts';
import { expectedConventions } from '../conventions/source-conventions.ts';
import { readsFeed } from '../feed.ts';
import type { IntakeSettings } from '../source.ts';
import { inputOf, type ReadFile } from '../steps/run-input.ts';
import { readingSettingsOf } from '../steps/snapshots.ts';

/** A path that an earlier run has loaded, and that this one reads again. */
export interface PathReadAgain {
  /** As `ORIGIN` has it. */
  origin: string;
  name: string;
  /** What it gave before is to go. Otherwise it only adds. */
  isReplaced: boolean;
  /** All of it goes, however many loads gave it. */
  isSuperseded?: boolean;
  /** After a resync: the checksum of its content. The loads of that same content are replaced. */
  resynced?: string;
  /** The origins of its rows from before it was moved, each up to a run. */
  formerOrigins?: { origin: string; runId: string }[];
}

/** An import goes by the path that is given, as the old job may have written its table anew under other names. */
function pathOfImport({ request }: Run): PathReadAgain {
  const name = request.paths.join().replace(/\/$/, '');
  return { origin: originOfImport(name), name, isReplaced: true, isSuperseded: true };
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
export async function pathsReadAgain<Settings extends IntakeSettings>(
  run: Run<Settings>,
  reading: (settings: Settings, source: string) => unknown = readingSettingsOf,
): Promise<PathReadAgain[]> {
  const { request, stats } = run;
  if (request.importing) return [pathOfImport(run)];
  if (request.since && !(await run.history.recordOf(request.since)))
    throw new LateConfigurationError(`--since names ${request.since}, which is no run of ${run.job}.`);
  const files = await inputOf(run).files();
  const known = files.filter(({ loaded }) => loaded || request.resync);
  const replaced = new Set(request.reprocess ? known : await readDifferently(run, known, reading));
  if (request.reprocess && known.length < files.length) {
    const unknown = files.filter(({ loaded }) => !loaded);
    stats.warnings.push(`${namesOf(unknown)} had not been loaded from this path, so there was nothing to replace.`);
  }

  const asPath = (file: ReadFile): PathReadAgain => ({
    origin: originOf(file.id),
    name: file.name,
    isReplaced: replaced.has(file),
    resynced: request.resync || file.loaded?.isStale ? file.sha256 : undefined,
    formerOrigins: file.loaded?.formerPaths?.map(({ id, runId }) => ({ origin: originOf(id), runId })),
  });
  // A Delta table that was copied data first replaces what its files gave while they had no log.
  const loose = files.flatMap(({ looseFiles = [] }) => looseFiles);
  return [
    ...known.map(asPath),
    ...loose.map((id) => ({ origin: originOf(id), name: id, isReplaced: true, isSuperseded: true })),
  ];
}

/** Warns of the files that were last loaded under other reading settings, and returns them if the run is forced. */
async function readDifferently<Settings extends IntakeSettings>(
  run: Run<Settings>,
  files: ReadFile[],
  reading: (settings: Settings, source: string) => unknown,
): Promise<ReadFile[]> {
  const { request, settings, history, stats } = run;
  const runIds = new Set(files.flatMap(({ loaded }) => loaded?.runId ?? []));
  const records = new Map(await pMap(runIds, async (id) => [id, await history.recordOf(id)] as const, SMALL_OBJECTS));
  const different: ReadFile[] = [];
  const expected = new Map<string, Conventions>();
  for (const file of files) {
    const { loaded, source } = file;
    const record = loaded && records.get(loaded.runId);
    if (!record) continue;
    if (!expected.has(source)) expected.set(source, await expectedConventions(run, source));
    // The record is of this job, so its settings have this shape.
    const before = { ...(record.request.settings as Settings), ...recordedConventions(record, source) };
    // A convention that is not stated now is what the ledger remembers, or else what it was then.
    const then = Object.fromEntries(CONVENTION_NAMES.map((convention) => [convention, before[convention]]));
    const stated = CONVENTION_NAMES.filter(
      (convention) =>
        statedReading(settings, convention) !== undefined || statedReading(before, convention) !== undefined,
    );
    const known = Object.entries(expected.get(source) ?? {}).filter(([convention]) =>
      stated.some((each) => each === convention),
    );
    const now = { ...settings, ...then, ...Object.fromEntries(known) };
    if (!isDeepStrictEqual(asStored(reading(before, source)), asStored(reading(now, source)))) different.push(file);
  }
  if (different.length > 0) {
    const outcome = request.force
      ? 'so what the earlier reading gave is replaced, as with --reprocess'
      : 'and what the earlier reading gave stays. To replace it, give --reprocess';
    stats.warnings.push(`${namesOf(different)} had been loaded under other reading settings, ${outcome}.`);
  }
  return request.force ? different : [];
}

const asStored = (value: unknown) => JSON.parse(JSON.stringify([value]));

function recordedConventions({ conventions = [] }: RunRecord, source: string): Conventions {
  return Object.fromEntries(
    conventions.filter((each) => each.source === source).map(({ setting, reading }) => [setting, reading]),
  );
}

/** A corrected file that has lost records may have been cut off. */
export function warnIfFewer({ stats, request, id }: Run, before: number, now: number): void {
  if (before <= now) return;
  const remedy = request.dryRun ? '' : ` If that was not meant, roll the run back: millrace rollback ${id}`;
  stats.warnings.push(
    `The paths gave ${counted(before, 'record')} before, and give ${withCommas(now)} ` +
      `now. The others are taken out.${remedy}`,
  );
}
