import { pMapIterable } from 'p-map';
import * as z from 'zod';
import { groupedBy } from '../../base/groups.ts';
import { DamagedState, unlessDamaged } from '../ports/json-objects.ts';
import { SMALL_OBJECTS } from '../ports/object-store.ts';
import { listRuns, loadRecord, newRunId } from '../records/run-record.ts';
import type { RecordedInput } from '../records/stats.ts';
import type { LedgerEntry } from '../state/ledger.ts';
import type { Load } from '../state/load.ts';
import { filesOfRunId } from '../tables/origin.ts';
import type { Migration } from './migration.ts';

const partsOf = (path: string) => path.split(/[/\\]/).filter((part) => !/^\.{0,2}$/.test(part));
const baseName = (path: string) => partsOf(path).at(-1) ?? '';

const Sources = z.object({ sources: z.array(z.object({ name: z.string(), table: z.string() })) });

/**
 * The rows that mismo and scd2 stored in format 1 name their run, but not their file. This lists each such run's files
 * in the ledger. The tables are not rewritten, so the list still holds after a rollback to an earlier version.
 */
export const listFilesOfRuns: Migration = async ({ runtime: { store }, job, request, scope, ledger }) => {
  const name = job.actsFor?.(request.settings) ?? job.name;
  const entries = ['mismo', 'scd2'].includes(name) ? await ledger.entries() : [];
  if (entries.length === 0) return;
  const byName = new Map(
    groupedBy(entries, ({ id }) => baseName(id)).map((group) => [baseName(group[0]?.id ?? ''), group]),
  );

  const loads: Load[] = [];
  for await (const record of pMapIterable(
    (await listRuns(store, name)).reverse(),
    (run) => unlessDamaged(loadRecord(store, run)),
    SMALL_OBJECTS,
  )) {
    if (record instanceof DamagedState || record.scope !== scope || record.status !== 'succeeded') continue;
    // Format 2 began to record sources and origins together.
    if (record.inputs.some(({ source }) => source)) break;
    const { runId } = record;
    const idsOf = (inputs: RecordedInput[]) =>
      inputs.flatMap((input) => possibleIds(input, runId, byName.get(baseName(input.file)) ?? []));
    const isOf = (table: string) => (input: RecordedInput) =>
      partsOf(input.file).some((part) => part.toLowerCase().startsWith(table.toLowerCase()));
    const groups = Sources.safeParse(record.request.settings).data?.sources ?? [{ name: '', table: '' }];
    const memo = Object.fromEntries(groups.map(({ name, table }) => [name, idsOf(record.inputs.filter(isOf(table)))]));
    if (record.request.paths.length > 0) loads.push({ id: filesOfRunId(runId), sha256: '', bytes: 0, memo });
  }
  await ledger.enter(loads, newRunId(new Date()));
};

/** A record names a file as the user wrote it, from a folder that is not known. The ledger has every real path. */
function possibleIds({ file, sha256 }: RecordedInput, runId: string, namesakes: LedgerEntry[]): string[] {
  const endsAlike = ({ id }: LedgerEntry) => `/${partsOf(id).join('/')}`.endsWith(`/${partsOf(file).join('/')}`);
  const lastLoads = namesakes.filter((entry) => entry.runId === runId && entry.sha256 === sha256);
  const fromBestToWorst = [
    namesakes.filter(({ id }) => id === file),
    lastLoads.filter(endsAlike),
    namesakes.filter(endsAlike),
    lastLoads,
  ];
  return fromBestToWorst.find((entries) => entries.length > 0)?.map(({ id }) => id) ?? [file];
}
