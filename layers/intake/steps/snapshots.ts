import * as z from 'zod';
import { checksumOf } from '../../base/checksum.ts';
import { sumOf } from '../../base/groups.ts';
import type { InputFile } from '../../core/ports/inputs.ts';
import { checksumOfInput, type Load } from '../../core/state/load.ts';
import { tableLoadId } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { foldersIn } from '../folders.ts';
import type { IntakeSettings } from '../source.ts';
import type { InputFiles, JobSettings } from './job-input.ts';
import { hasMoved } from './moved-files.ts';

/* The ledger says for each table what last went into it, as other sources or settings may have written it since. */

/** What tells a snapshot that has been moved: its checksum without any path, and where its first file was. */
const Whereabouts = z.object({ content: z.string(), firstFile: z.string() });
type Whereabouts = z.infer<typeof Whereabouts>;

/** The reading settings that can change a value. A new setting changes no snapshot's identity until it is listed. */
const READING_SETTINGS = [
  'dateOrder',
  'decimalMark',
  'encoding',
  'separator',
  'quotes',
  'escape',
  'padding',
  'null',
  'columns',
  'headerLine',
  'trailer',
  'trailerCounts',
  'century',
] as const;

/** The given ones among the settings that say how files are read. */
export function readingSettingsOf(settings: IntakeSettings): IntakeSettings {
  const { dateOrder, decimalMark, encoding } = settings;
  const given = READING_SETTINGS.flatMap((name) => (settings[name] === undefined ? [] : [[name, settings[name]]]));
  return { dateOrder, decimalMark, encoding, ...Object.fromEntries(given) };
}

/** All the settings under which the same snapshot would give other rows. */
export function dataSettingsOf<Settings extends JobSettings>(
  { fingerprint }: InputFiles<Settings>,
  settings: Settings,
): unknown {
  const checks = settings.checks?.map(({ name, table, expect, onFailure }) => [name, table, expect, onFailure]);
  return [readingSettingsOf(settings), checks, fingerprint?.(settings)];
}

export function whereaboutsOf(
  { request }: Run,
  settings: unknown,
  files: (InputFile & { sha256: string })[],
): Whereabouts | undefined {
  const contents = files.map(({ relativePath, name, sha256, modifiedAt }) => [
    relativePath,
    foldersIn(name),
    sha256,
    modifiedAt,
  ]);
  return files[0] && { content: checksumOf([contents, settings, request.importing]), firstFile: files[0].id };
}

/** The ledger's entries that say that these files, under these settings, last went into the run's tables. */
export function loadsOfTables({ tables, request }: Run, files: Load[], settings?: unknown, memo?: Whereabouts): Load[] {
  const sha256 = checksumOfInput(files, settings, request.importing);
  const bytes = sumOf(files, (file) => file.bytes);
  return tables
    .filter(({ outlastsRollback }) => !outlastsRollback)
    .map((table) => ({ id: tableLoadId(table), sha256, bytes, memo }));
}

/** Whether the ledger has these `loadsOfTables` already. */
export async function isLatestSnapshot({ history, inputs }: Run, loads: Load[]): Promise<boolean> {
  const entries = await history.lookUp(loads.map(({ id }) => id));
  for (const { id, sha256, memo } of loads) {
    const entry = entries.get(id);
    if (!entry || entry.isStale) return false;
    if (entry.sha256 === sha256) continue;
    const [then, now] = [entry.memo, memo].map((each) => Whereabouts.safeParse(each).data);
    if (!now || then?.content !== now.content || !(await hasMoved(inputs, then.firstFile, now.firstFile))) return false;
  }
  return true;
}
