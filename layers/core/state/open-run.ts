import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { isDry, type RunAddress } from '../records/run-record.ts';
import { FORMAT_VERSION } from './format.ts';

/** The run of a job and scope that has begun and has not been cleaned up. There is at most one, and one dry run. */
export interface OpenRun extends RunAddress {
  scope: string;
  /** Who began it, or last took it up. */
  owner: string;
  /** The format of the release that did so. */
  formatVersion?: number;
}

type StoredOpenRun = Omit<OpenRun, 'owner'> & { driver: string };

const keyFor = (job: string, scope: string, dryRun: boolean) => `open/${job}/${dryRun ? 'dry/' : ''}${scope}.json`;
const keyOf = ({ job, scope, runId }: OpenRun) => keyFor(job, scope, isDry(runId));

export async function findOpenRun(
  store: ObjectStore,
  job: string,
  scope: string,
  dryRun = false,
): Promise<OpenRun | undefined> {
  const stored = await getJson<StoredOpenRun>(store, keyFor(job, scope, dryRun));
  return stored && { job, scope, runId: stored.runId, owner: stored.driver, formatVersion: stored.formatVersion };
}

export function saveOpenRun(store: ObjectStore, run: OpenRun): Promise<void> {
  const { owner, ...address } = run;
  const stored: StoredOpenRun = { ...address, driver: owner, formatVersion: FORMAT_VERSION };
  return putJson(store, keyOf(run), stored);
}

export function removeOpenRun(store: ObjectStore, run: OpenRun): Promise<void> {
  return store.remove([keyOf(run)]);
}

/** Of all the job's scopes, dry runs included. */
export async function openRunIds(store: ObjectStore, job: string): Promise<string[]> {
  const keys = await store.list(`open/${job}/`);
  return (await Promise.all(keys.map((key) => getJson<StoredOpenRun>(store, key)))).flatMap((run) => run?.runId ?? []);
}
