import pMap from 'p-map';
import { groupedBy } from '../../base/groups.ts';
import type { Inputs } from '../../core/ports/inputs.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import { timeOfRun } from '../../core/records/run-record.ts';
import type { LedgerEntry } from '../../core/state/ledger.ts';
import type { Run } from '../../core/workflow/run.ts';

/* A loaded file that has been moved is the same file: it has its content and modification time, and is nowhere else. */

/** The ledger's entry for a file, with the path that it has there. */
export type FormerEntry = LedgerEntry & { path: string };

/** Whether nothing is at a file's former path, or that path now leads to the file. */
export async function hasMoved(inputs: Inputs, formerPath: string, id: string): Promise<boolean> {
  return inputs.resolve !== undefined && formerPath !== id && ((await inputs.resolve(formerPath)) ?? id) === id;
}

/** A file that the ledger does not know. `sha256` is given if it is known without reading, as for a Delta table's. */
interface Unknown {
  path: string;
  size: number;
  modifiedAt?: number;
  sha256?: string;
}

/**
 * For each file, the entries that it may have been loaded under before it was moved. Its checksum must still be
 * compared with theirs. `prefix` comes before the path in a file's ledger id.
 */
export async function findFormerEntries(
  { inputs, history }: Run,
  files: Unknown[],
  prefix: string,
): Promise<FormerEntry[][]> {
  if (files.length === 0 || !inputs.resolve) return [];
  const entries = (await history.entries()).filter(({ id }) => id.startsWith(prefix));
  const keyOf = ({ bytes, sha256 }: LedgerEntry) => (bytes > 0 ? String(bytes) : sha256);
  const alike = new Map(groupedBy(entries, keyOf).flatMap((group) => (group[0] ? [[keyOf(group[0]), group]] : [])));

  async function formerEntriesOf({ path, size, modifiedAt = 0, sha256 }: Unknown): Promise<FormerEntry[]> {
    // If the entry has no time, as for a Delta table, the file must at least be older than the run that loaded it.
    const hasSameTime = (entry: LedgerEntry) =>
      entry.modifiedAt === undefined ? modifiedAt <= timeOfRun(entry.runId) : entry.modifiedAt === modifiedAt;
    const found: FormerEntry[] = [];
    for (const entry of alike.get(sha256 ?? String(size))?.filter(hasSameTime) ?? []) {
      const formerPath = entry.id.slice(prefix.length);
      if (await hasMoved(inputs, formerPath, path)) found.push({ ...entry, path: formerPath });
    }
    return found;
  }
  return pMap(files, formerEntriesOf, SMALL_OBJECTS);
}
