import { PermanentError } from '../../base/errors.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { newRunId, runIdIn } from '../records/run-record.ts';

/*
 * The ids reach an erasure's runs through an object that lasts only as long as the command. Hashes would not do, as a
 * tombstone needs its key. So no record, log or execution has to hold an id.
 */

export const REQUESTS = 'erasures/requests/';

/** A request that is older has been left by a command that was killed. */
export const REQUEST_DAYS = 1;

const keyOf = (name: string) => `${REQUESTS}${name}.json`;

/**
 * Stores the ids while `use` runs. Afterwards it also removes the requests that killed commands left for any of them.
 */
export async function withRequest<T>(store: ObjectStore, ids: string[], use: (name: string) => Promise<T>): Promise<T> {
  const name = newRunId(new Date());
  const own = new Set(ids);
  await putJson(store, keyOf(name), ids);
  try {
    return await use(name);
  } finally {
    for (const key of (await store.list(REQUESTS)).filter((each) => each <= keyOf(name)))
      if ((await getJson<string[]>(store, key))?.some((id) => own.has(id))) await store.remove([key]);
  }
}

export async function readRequest(store: ObjectStore, name = ''): Promise<string[]> {
  const ids = await getJson<string[]>(store, keyOf(name));
  if (!ids) throw new PermanentError('The ids of this erasure are not there. Start it with: millrace erase');
  return ids;
}

export async function removeOldRequests(store: ObjectStore): Promise<void> {
  const oldest = newRunId(new Date(Date.now() - REQUEST_DAYS * 86_400_000));
  const old = (await store.list(REQUESTS)).filter((key) => (runIdIn(key) ?? oldest) < oldest);
  if (old.length > 0) await store.remove(old);
}
