import { randomBytes } from 'node:crypto';
import pMap from 'p-map';
import { type Failure, PermanentError } from '../../base/errors.ts';
import type { Subjects } from '../erasure/subjects.ts';
import { upgradeRecord } from '../migrations/run-records.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { SMALL_OBJECTS } from '../ports/object-store.ts';
import { refuseIfNewer } from '../state/format.ts';
import { retentionStart } from '../tables/table.ts';
import type { Stats } from './stats.ts';
import type { Usage } from './usage.ts';

/** What a run was asked to do. It is stored in the run's record. */
export interface RunRequest {
  paths: string[];
  /** The folder that the paths lie in, if a file's place below it says which source it belongs to. */
  root?: string;
  settings: unknown;
  force: boolean;
  /** It reads its files as `force` does, and replaces what their paths gave before. */
  reprocess?: boolean;
  /** The id of the first run whose rows are replaced, if the paths were loaded more than once. */
  since?: string;
  /** It takes the tables as they are, whatever the ledger says of them, and no longer counts any input as loaded. */
  resync?: boolean;
  /** It takes over a table of the old job from its one path, by the job's steps for that. */
  importing?: Importing;
  /** It stops short of writing and delivering, and says what it would do. */
  dryRun?: boolean;
  /** It loads nothing. It is made only so that whatever the scope's last run has left is finished or cleaned up. */
  onlyFinishes?: boolean;
  /** The environment's, so that it leaves out the ids that have been erased. */
  subjects?: Subjects;
  chunkSizeBytes: number;
  /** If given, the chunks of a large input grow up to this size. */
  largestChunkBytes?: number;
  /** On AWS, the names of the load requests that the paths came from. */
  announcements?: string[];
}

/** The table that an import fills, and the old table's columns that it is to leave out. */
export interface Importing {
  table: string;
  ignore?: string[];
}

/** Whether the run reads input that was loaded before. */
export const readsAgain = ({ force, reprocess = false }: RunRequest) => force || reprocess;

/** One step in a run's record, with all its chunks together. */
export interface StepTiming extends Partial<Usage> {
  name: string;
  startedAt: string;
  durationMs: number;
  chunks?: number;
}

/** The version of a record's own shape. It is counted apart from the store's format. */
export const RECORD_VERSION = 1;

/** All that is kept of a run. It is written when the run begins  and again when it ends. */
export interface RunRecord extends Stats {
  formatVersion: number;
  runId: string;
  job: string;
  /** See `Workflow.scope`. */
  scope: string;
  status: 'running' | 'succeeded' | 'failed' | 'skipped';
  startedAt: string;
  endedAt?: string;
  request: RunRequest;
  /** Where its files were delivered. */
  output: string;
  /** Where the store was then, if that is known. */
  home?: string;
  steps: StepTiming[];
  failure?: Failure;
  /** The step that it failed or died in.  */
  failedStep?: string;
}

/** Enough to find a run's record, rejects and work area. */
export interface RunAddress {
  job: string;
  runId: string;
}

/** A dry run's record and rejects lie here, out of the list of runs, until whoever asked for it has read them. */
export const DRY_RUNS = 'dry-runs/';
const DRY = '-dry';

/** Such as 20260131-080000-123a9f0: ids sort by the time the run began. */
export function newRunId(now: Date, dryRun = false): string {
  const digits = now.toISOString().replace(/\D/g, '');
  const time = `${digits.slice(0, 8)}-${digits.slice(8, 14)}-${digits.slice(14)}`;
  return time + randomBytes(2).toString('hex') + (dryRun ? DRY : '');
}

/** When a run began, in milliseconds since the epoch. */
export const timeOfRun = (runId: string) =>
  Date.parse(runId.replace(/^(....)(..)(..)-(..)(..)(..)-(...).*/, '$1-$2-$3T$4:$5:$6.$7Z'));

/** The run that a key such as `undo/mismo/RUN.json` is named after. A home may also hold files of the user's. */
export const runIdIn = (key: string) => /\/(\d{8}-\d{6}-[\da-f]{7}(?:-dry)?)\.json$/.exec(key)?.[1];

/** For a regular expression: a run's id, as the group `run`. */
export const RUN_IN_NAME = String.raw`(?<run>\d{8}-\d{6}-[\da-f]{7})`;

export const isDry = (runId: string) => runId.endsWith(DRY);
export const areaOf = (runId: string) => (isDry(runId) ? DRY_RUNS : '');

/** Whether the run began so long ago that the versions which it replaced may be gone. */
export function isPastRetention(runId: string): boolean {
  return runId < newRunId(new Date(retentionStart()));
}

export const recordKey = ({ job, runId }: RunAddress) => `${areaOf(runId)}runs/${job}/${runId}.json`;

export function saveRecord(store: ObjectStore, record: RunRecord): Promise<void> {
  return putJson(store, recordKey(record), record);
}

export async function findRecord(store: ObjectStore, address: RunAddress): Promise<RunRecord | undefined> {
  const stored = await getJson<RunRecord>(store, recordKey(address));
  if (!stored) return undefined;
  refuseIfNewer(`Run ${address.runId}`, stored.formatVersion, RECORD_VERSION);
  const record = upgradeRecord(stored);
  // Files that were delivered inside a home have moved, or been copied, with it.
  const { home, output } = record;
  const isInHome = home !== undefined && output.startsWith(home) && /^([/\\]|$)/.test(output.slice(home.length));
  return isInHome ? { ...record, output: store.location + output.slice(home.length), home: store.location } : record;
}

export async function loadRecord(store: ObjectStore, address: RunAddress): Promise<RunRecord> {
  const record = await findRecord(store, address);
  if (!record) throw new PermanentError(`${store.location} has no record of run ${address.runId}.`);
  return record;
}

/** Newest first. For one job, `since` is the oldest id that is wanted. */
export async function listRuns(
  store: ObjectStore,
  ofJob?: string,
  { dryRun, since }: { dryRun?: boolean; since?: string } = {},
): Promise<RunAddress[]> {
  const folder = `${dryRun ? DRY_RUNS : ''}runs/${ofJob ? `${ofJob}/` : ''}`;
  const keys = await store.list(folder, since && folder + since);
  const addresses = keys.flatMap((key) => {
    const job = /^(?:dry-runs\/)?runs\/([^/]+)\/[^/]+$/.exec(key)?.[1];
    const runId = runIdIn(key);
    return job && runId ? [{ job, runId }] : [];
  });
  return addresses.sort(newestFirst);
}

/** Something of each of a job's records in one scope, newest first. */
export async function recordsOfScope<T>(
  store: ObjectStore,
  job: string,
  scope: string,
  pick: (record: RunRecord) => T,
): Promise<T[]> {
  const read = async (address: RunAddress) => {
    const record = await findRecord(store, address);
    return record?.scope === scope ? [pick(record)] : [];
  };
  return (await pMap(await listRuns(store, job), read, SMALL_OBJECTS)).flat(1) as T[];
}

export const newestFirst = (a: RunAddress, b: RunAddress) => (a.runId < b.runId ? 1 : -1);
