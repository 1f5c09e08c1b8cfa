import { hash, randomBytes } from 'node:crypto';
import { type Sql, sql } from '../../sql/index.ts';
import { getJson, requireJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { Listed } from './subjects.ts';

/*
 * The ids that have been erased, as keyed hashes. They lie outside every ledger, so no rollback restores them. Runs of
 * different scopes share a list but no lease, so each change creates the list's next numbered version, which only one
 * of them can do.
 */

export const ID_LISTS = 'erasures/ids/';
export const HASH_KEY = 'erasures/key.json';

/** The erased ids of one kind of subject. */
export interface IdList {
  /** What the settings listed at the last erasure. It holds for a run whose settings do not name the subject. */
  tables: Listed;
  /** See `IdSet`. */
  lengths: number[];
  hashes: string[];
}

export const newHashKey = () => randomBytes(16).toString('hex');

export const hashOfId = (key: string, id: string) => hash('sha256', key + id);

/** `hashOfId`, for DuckDB. */
export const hashInSql = (key: string, id: Sql) => sql`sha256(${key} || ${id})`;

export const readHashKey = (store: ObjectStore) => requireJson<string>(store, HASH_KEY);

export async function subjectsWithLists(store: ObjectStore): Promise<string[]> {
  return [...new Set((await store.list(ID_LISTS)).map((key) => key.slice(ID_LISTS.length).replace(/\/.*/s, '')))];
}

const folderOf = (subject: string) => `${ID_LISTS}${subject}/`;
const keyOf = (subject: string, version: number) => `${folderOf(subject)}${String(version).padStart(12, '0')}.json`;

async function latestList(store: ObjectStore, subject: string) {
  for (;;) {
    const older = (await store.list(folderOf(subject))).filter((key) => /\/\d{12}\.json$/.test(key));
    const key = older.pop();
    if (!key) return { list: { tables: {}, lengths: [], hashes: [] }, version: 0, older };
    const list = await getJson<IdList>(store, key);
    // It is gone only if a later version has replaced it since the listing.
    if (list) return { list, version: Number.parseInt(key.slice(folderOf(subject).length), 10), older };
  }
}

export const readIdList = async (store: ObjectStore, subject: string): Promise<IdList> =>
  (await latestList(store, subject)).list;

/** Applies `change` until the latest list is one that it leaves as it is. */
async function changeList(store: ObjectStore, subject: string, change: (list: IdList) => IdList): Promise<void> {
  for (;;) {
    const { list, version, older } = await latestList(store, subject);
    const text = JSON.stringify(change(list));
    if (text === JSON.stringify(list)) return store.remove(older);
    await store.create(keyOf(subject, version + 1), text);
  }
}

export async function addIds(store: ObjectStore, subject: string, tables: Listed, ids: string[]): Promise<void> {
  await store.create(HASH_KEY, JSON.stringify(newHashKey()));
  const key = await readHashKey(store);
  const added = ids.map((id) => hashOfId(key, id));
  await changeList(store, subject, ({ lengths, hashes }) => ({
    tables,
    lengths: [...new Set([...lengths, ...ids.map(({ length }) => length)])],
    // Sorted, so that the list does not tell when an id was erased.
    hashes: [...new Set([...hashes, ...added])].sort(),
  }));
}

/** Says of each id whether it is on the list. */
export async function findIds(store: ObjectStore, subject: string, ids: string[]): Promise<boolean[]> {
  const listed = new Set((await readIdList(store, subject)).hashes);
  const key = listed.size > 0 ? await readHashKey(store) : '';
  return ids.map((id) => listed.has(hashOfId(key, id)));
}

export async function removeIds(store: ObjectStore, subject: string, ids: string[]): Promise<void> {
  const key = await readHashKey(store);
  const removed = new Set(ids.map((id) => hashOfId(key, id)));
  await changeList(store, subject, (list) => ({ ...list, hashes: list.hashes.filter((each) => !removed.has(each)) }));
}
