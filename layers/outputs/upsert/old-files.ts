import { InputError } from '../../base/errors.ts';
import { readsAgain } from '../../core/records/run-record.ts';
import { fullName, type Table, tableLoadId } from '../../core/tables/table.ts';
import { stageTexts } from '../../core/workflow/listed-texts.ts';
import type { Run } from '../../core/workflow/run.ts';
import { inputOf, type ReadFile } from '../../intake/steps/run-input.ts';
import { cast, names, sameKey, sql } from '../../sql/index.ts';
import { KeyNotes } from './key-notes.ts';
import { loadOrderTable, recordPosition } from './side-tables.ts';
import { storedRows, type TableLoad } from './upsert-rows.ts';
import { newestRows } from './upsert-sql.ts';

/*
 * Without a watermark, whatever is loaded last wins. That is wrong for an old file that has been changed or sent again.
 * So each file's earlier position is compared with those of the keys that it would write: see `side-tables.ts`.
 */

/** A file of this run that was loaded before, by its path or by its content. */
export interface OldFile {
  firstRecord: number;
  lastRecord: number;
  /** Where its earlier load ended. */
  position: string;
  /** No other run has loaded these tables since. */
  isOfLastRun: boolean;
}

/** Also notes each file's content in the ledger, to know it by any name. A forced run replays what it is given. */
export async function findOldFiles(run: Run, tables: Table[]): Promise<OldFile[]> {
  const { history, request } = run;
  if (tables.length === 0) return [];
  const contentId = (sha256: string) => `content ${tables.map(fullName)} ${sha256}`;
  const ranges = new Map<string, { firstRecord: number; lastRecord: number }>();
  for (const { file, firstRecord, records } of (await inputOf(run).chunks()).flatMap((chunk) => chunk.parts))
    ranges.set(file.id, { firstRecord, ...ranges.get(file.id), lastRecord: firstRecord + records - 1 });
  const files = (await inputOf(run).files()).flatMap((file) => {
    const range = ranges.get(file.id);
    return range ? { ...file, ...range } : [];
  });
  for (const { sha256, lastRecord } of new Map(files.map((file) => [file.sha256, file])).values())
    run.loads.push({ id: contentId(sha256), sha256, bytes: 0, memo: lastRecord });
  if (readsAgain(request) || request.resync) return [];

  const earlierContent = ({ loaded, sha256 }: ReadFile) => contentId(loaded?.sha256 ?? sha256);
  const ledger = await history.lookUp([...tables.map(tableLoadId), ...files.map(earlierContent)]);
  const lastRuns = tables.map((table) => ledger.get(tableLoadId(table))?.runId);
  return files.flatMap((file) => {
    const content = ledger.get(earlierContent(file));
    const runId = file.loaded?.runId ?? content?.runId;
    if (!runId) return [];
    const end = content?.runId === runId && typeof content.memo === 'number' ? content.memo : undefined;
    const { firstRecord, lastRecord } = file;
    return { firstRecord, lastRecord, position: recordPosition(runId, end), isOfLastRun: lastRuns.includes(runId) };
  });
}

/** Stops the run if an old file would give a key other rows than a newer file has. */
export async function refuseOlderRows(run: Run, load: TableLoad, oldFiles: OldFile[]): Promise<void> {
  if (oldFiles.length === 0) return;
  const { warehouse } = run;
  const { table, incoming, upsert } = load;
  const { key } = upsert;
  const { stored } = await storedRows(warehouse, load);
  const described = oldFiles.map(({ firstRecord, lastRecord, position, isOfLastRun }) =>
    [firstRecord, lastRecord, position, isOfLastRun].map(String),
  );
  const files = await stageTexts(run, 'old_files', ['first_record', 'last_record', 'position', 'is_latest'], described);
  const winners = await new KeyNotes(warehouse, loadOrderTable(table), key).addTo(
    newestRows(incoming, upsert),
    incoming,
  );
  const own = names(table.columns);
  // A key may have no position, as after an import, so any other run since may have given it.
  const [first] = await warehouse.select(sql`
    WITH older AS (
      SELECT winners.* FROM (${winners}) AS winners
      JOIN ${files} AS files
        ON millrace_record BETWEEN ${cast(sql`files.first_record`, 'bigint')}
          AND ${cast(sql`files.last_record`, 'bigint')}
      WHERE coalesce(millrace_note > files."position", files.is_latest = 'false')
    ),
    given AS (SELECT ${own} FROM older WHERE NOT millrace_is_marker),
    newer AS (
      SELECT ${own} FROM (${stored ?? null}) AS stored
      WHERE EXISTS (SELECT 1 FROM older WHERE ${sameKey(key, 'older', 'stored')})
    ),
    differing AS (
      (SELECT * FROM given EXCEPT SELECT * FROM newer) UNION ALL (SELECT * FROM newer EXCEPT SELECT * FROM given)
    )
    SELECT min(millrace_record) AS record_no FROM older
    WHERE EXISTS (SELECT 1 FROM differing WHERE ${sameKey(key, 'differing', 'older')})
      AND (millrace_note IS NOT NULL OR EXISTS (SELECT 1 FROM newer WHERE ${sameKey(key, 'newer', 'older')}))`);
  if (!first?.record_no) return;

  const { place, fileId } = await inputOf(run).locate(Number(first.record_no));
  throw new InputError(
    `The record at ${place} would replace rows of ${fullName(table)} that a newer ` +
      'file gave. Its file was loaded before, or is a copy of one that was. To let the newest row win, name a ' +
      'watermark with -w. To load all files again in the order of their names, give --force.',
    { fileId },
  );
}
