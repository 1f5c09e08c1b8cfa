import { PermanentError } from '../../base/errors.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { RunAddress } from '../records/run-record.ts';
import { leaseFolderOf } from './lease.ts';

/*
 * A lease ends when its owner dies, and only the same job can finish what that owner left. A hold keeps other jobs out
 * of the scope until then.
 */

interface Hold extends RunAddress {
  /** What the others are told. */
  message: string;
}

const keyOf = (scope: string) => `${leaseFolderOf(scope)}hold.json`;

export const findHold = (store: ObjectStore, scope: string) => getJson<Hold>(store, keyOf(scope));

/** It lasts until the run is cleaned up. */
export function holdScope(store: ObjectStore, scope: string, hold: Hold): Promise<void> {
  return putJson(store, keyOf(scope), hold);
}

export async function refuseIfHeld(store: ObjectStore, scope: string, job: string): Promise<void> {
  const hold = await findHold(store, scope);
  if (hold && hold.job !== job) throw new PermanentError(hold.message);
}

export async function releaseScope(store: ObjectStore, scope: string, runId: string): Promise<void> {
  if ((await findHold(store, scope))?.runId === runId) await store.remove([keyOf(scope)]);
}
