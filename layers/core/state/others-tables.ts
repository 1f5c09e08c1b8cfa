import * as z from 'zod';
import { PermanentError } from '../../base/errors.ts';
import { getJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { VersionedRows } from '../ports/warehouse.ts';
import { ownerKeyOf, type TableOwner } from '../tables/ownership.ts';
import { fullName, type Table, type TableName, tableLoadId, type Versions } from '../tables/table.ts';
import type { Platform } from '../workflow/platform.ts';
import { Ledger } from './ledger.ts';

/* What a run may read of a table that another scope writes. */

/** A table as its scope's last finished commit has left it. A later version may be half a commit, or yet be undone. */
export interface Committed {
  version: string | null;
  /** Missing if it has no version. */
  contents?: VersionedRows;
  /** See `TableStates.rewritten`. */
  successors?: Versions;
}

export async function readCommitted(platform: Platform, table: Table): Promise<Committed> {
  const { version, successors } = await findCommitted(platform, table);
  if (version === null) return { version, successors };
  const contents = await platform.warehouse.rowsAt(table, version);
  if (contents) return { version, contents, successors };
  throw new PermanentError(
    `The table ${fullName(table)} is not as its job has left it. Run that job, which says what to do.`,
  );
}

async function findCommitted({ store, warehouse }: Platform, table: Table): Promise<Committed> {
  // This is read first, as a commit that begins afterwards must not count.
  const present = await warehouse.version(table);
  const owner = await getJson<TableOwner>(store, ownerKeyOf(table));
  if (!owner) return { version: present };
  const ledger = new Ledger(store, owner.scope);
  const { versions, rewritten } = await ledger.tableStates();
  const [recorded, successors] = [versions[fullName(table)], rewritten?.[fullName(table)]];
  // Maintenance and erasure forget a table's version while they work, and a table's first commit has noted none yet.
  if (recorded === undefined) {
    const isLoaded = (await ledger.lookUp([tableLoadId(table)])).has(tableLoadId(table));
    return { version: isLoaded ? present : null, successors };
  }
  const isCompacted = (await warehouse.isAt(table, recorded)) && (await warehouse.isAt(table, present));
  return { version: isCompacted ? present : recorded, successors };
}

/** The version that has a version's rows, less those that have been erased since. */
export const successorOf = (version: string, successors: Versions = {}) =>
  Object.hasOwn(successors, version) ? (successors[version] ?? null) : version;

/** The id under which a reader's ledger lists the versions of a table from which its streams will go on. */
export const streamsId = (table: TableName) => `streams of ${fullName(table)}`;

/** What all these readers list there. */
export async function streamedVersions(store: ObjectStore, readers: string[], table: TableName): Promise<string[]> {
  const memos = await Promise.all(readers.map((scope) => new Ledger(store, scope).memoOf(streamsId(table))));
  return [...new Set(memos.flatMap((memo) => z.array(z.string()).parse(memo ?? [])))];
}
