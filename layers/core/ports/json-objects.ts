import { PermanentError } from '../../base/errors.ts';
import { type ObjectStore, requireObject } from './object-store.ts';

/** One of Millrace's own files is empty or cut off. */
export class DamagedState extends PermanentError {}

/** What to do about a damaged file for which there is no backup, by its top folder. */
const WITHOUT_BACKUP: Record<string, string> = {
  ledger: 'delete it and run the job with --resync',
  open: 'delete it and run the job with --resync',
  owners: 'delete it',
  runs: 'delete it, after which its run is not listed and cannot be rolled back',
  undo: 'delete it, after which a rollback of its run makes all that run read count as new',
  work: "delete its job's folder in open/ and run the job with --resync",
};

function parse<T>(store: ObjectStore, key: string, body: Buffer): T {
  try {
    return JSON.parse(body.toString());
  } catch (cause) {
    const otherwise = WITHOUT_BACKUP[key.replace(/\/.*/, '')] ?? 'delete it';
    throw new DamagedState(
      `${key} in ${store.location} is empty or cut off. Restore it from a backup, or ${otherwise}.`,
      { cause },
    );
  }
}

/** Reads what `putJson` wrote. Only Millrace writes these objects, so their shape is trusted. */
export async function getJson<T>(store: ObjectStore, key: string): Promise<T | undefined> {
  const body = await store.get(key);
  return body && parse(store, key, body);
}

export async function requireJson<T>(store: ObjectStore, key: string): Promise<T> {
  return parse(store, key, await requireObject(store, key));
}

export function putJson(store: ObjectStore, key: string, value: unknown): Promise<void> {
  return store.put(key, JSON.stringify(value));
}

/** For a reader that can do without a damaged file: returns the error in place of the value. */
export function unlessDamaged<T>(reading: Promise<T>): Promise<T | DamagedState> {
  return reading.catch((error) => (error instanceof DamagedState ? error : Promise.reject(error)));
}
