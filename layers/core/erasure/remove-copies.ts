import { failureOf, fullText, PermanentError } from '../../base/errors.ts';
import { counted } from '../../base/plurals.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { noteErased } from '../records/receipt.ts';
import { rejectsOf } from '../records/rejects.ts';
import { findRecord, listRuns, recordKey } from '../records/run-record.ts';
import { fullName } from '../tables/table.ts';
import { workFolderOf } from '../workflow/checkpoints.ts';
import type { Platform } from '../workflow/platform.ts';
import type { ErasureRun } from './erasing.ts';
import type { Rewritten } from './rewrite-tables.ts';
import type { TableRule } from './rules.ts';

/** Removes the files that no command reads any more, but that may still hold the subject. A dry run only counts. */
export async function removeCopies(run: ErasureRun, platform: Platform, rules: TableRule[], rewritten: Rewritten) {
  const { store, warehouse } = platform;
  const { scope } = run.settings;

  /** A store may say that it has deleted what it has not, so it is asked again. */
  async function removeAll(what: string, list: () => Promise<string[]>): Promise<number> {
    const keys = await list();
    if (run.request.dryRun || keys.length === 0) return keys.length;
    await run.confirmLease();
    const refusal = await store.remove(keys).then(
      () => '',
      (error) => ` ${fullText(failureOf(error))}`,
    );
    const wanted = new Set(keys);
    const left = (await list()).filter((key) => wanted.has(key));
    if (left.length === 0) return keys.length;
    throw new PermanentError(
      `${counted(left.length, 'file')} of ${what} could not be deleted and may still hold the subject, such as ` +
        `${left[0]} in ${store.location}. Allow that, and repeat the erasure.${refusal}`,
    );
  }

  for (const { table } of run.request.dryRun ? [] : rules)
    await removeAll(fullName(table), () => warehouse.filesBeyond(table, rewritten[fullName(table)] ?? []));
  const staged = await removeAll('earlier runs', () => leftoversOf(run, store));
  if (staged > 0) noteErased(run, 'staged files', scope, staged);
  const results = await removeAll('query results', () => warehouse.queryResults());
  if (results > 0) noteErased(run, 'query results', store.location, results);
  if (!run.request.dryRun) await run.output.removeOldVersions();
}

/** The work areas and the dry runs that the scope's job has left. We have the lease, so none is in use. */
async function leftoversOf({ settings: { job, scope } }: ErasureRun, store: ObjectStore): Promise<string[]> {
  const areas = await store.list(`work/${job}/`);
  const dry = (await listRuns(store, job, { dryRun: true })).map(({ runId }) => runId);
  const runIds = new Set([...areas.flatMap((key) => /^work\/[^/]+\/(\d{8}-[^/]+)\//.exec(key)?.[1] ?? []), ...dry]);
  const keys: string[][] = [];
  for (const runId of runIds) {
    const address = { job, runId };
    // A run has its record before it has anything else, so one without a record is over.
    if (((await findRecord(store, address))?.scope ?? scope) !== scope) continue;
    keys.push(areas.filter((key) => key.startsWith(workFolderOf(address))));
    if (dry.includes(runId)) keys.push(await store.list(rejectsOf(address).folder), [recordKey(address)]);
  }
  return keys.flat();
}
