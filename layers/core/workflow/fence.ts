import type { ObjectStore } from '../ports/object-store.ts';
import type { Runtime } from '../ports/runtime.ts';
import { requireLease } from '../state/lease.ts';

/** No other run can take a lease over and deliver within this time, so the lease is not read more often. */
const TRUSTED_MS = 200;

/** Returns a function that throws once the runtime's owner has lost the lease. It is cheap enough for each write. */
export function leaseCheck(runtime: Runtime, scope: string): () => Promise<void> {
  let last = { at: 0, outcome: Promise.resolve() };
  return () => {
    if (Date.now() - last.at > TRUSTED_MS) last = { at: Date.now(), outcome: requireLease(runtime, scope) };
    return last.outcome;
  };
}

/** What a step may do where its job's files are delivered. */
export type Output = Pick<
  ObjectStore,
  'location' | 'objects' | 'keysStartingWith' | 'localPath' | 'putAll' | 'moveIn' | 'remove' | 'removeOldVersions'
>;

/** The store, with the lease confirmed before each change. */
export function fenced(store: ObjectStore, confirmLease: () => Promise<void>): Output {
  return {
    location: store.location,
    objects: (folder) => store.objects(folder),
    localPath: (key, sparePath) => store.localPath(key, sparePath),
    removeOldVersions: () => confirmLease().then(() => store.removeOldVersions()),
    keysStartingWith: (prefix) => store.keysStartingWith(prefix),
    putAll: (objects) => confirmLease().then(() => store.putAll(objects)),
    moveIn: (key, path) => confirmLease().then(() => store.moveIn(key, path)),
    remove: (keys) => confirmLease().then(() => store.remove(keys)),
  };
}
