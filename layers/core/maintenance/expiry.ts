import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { timeOfRun } from '../records/run-record.ts';

/* What has expired, so that a command can tell it from what never was. */

export const EXPIRY_KEY = 'expired.json';

type Kind = 'rejects' | 'runs';

/** For each kind, the id of the newest run that has lost it. */
type Expiry = Partial<Record<Kind, string>>;

/** To be called before the runs lose it. */
export async function noteExpiry(store: ObjectStore, kind: Kind, runIds: string[]): Promise<void> {
  const expiry = (await getJson<Expiry>(store, EXPIRY_KEY)) ?? {};
  const newest = runIds.toSorted().at(-1);
  if (newest && newest > (expiry[kind] ?? '')) await putJson(store, EXPIRY_KEY, { ...expiry, [kind]: newest });
}

/** Whether a run is so old that its record or its rejects have expired, if they are missing. */
export async function hasExpired(store: ObjectStore, kind: Kind, runId: string): Promise<boolean> {
  return timeOfRun(runId) > 0 && runId <= ((await getJson<Expiry>(store, EXPIRY_KEY))?.[kind] ?? '');
}
