import pMap from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import type { RunRecord, RunRequest } from '../records/run-record.ts';

/** Paths that wait to be loaded. With none, it asks for the job's feed. */
export interface LoadRequest
  extends Partial<
    Pick<RunRequest, 'force' | 'reprocess' | 'since' | 'resync' | 'importing' | 'onlyFinishes' | 'chunkSizeBytes'>
  > {
  name: string;
  paths: string[];
  parameters?: object;
  /** The runs that have taken it and not loaded it. */
  triedBy?: string[];
}

/** The folder of the claims, which expire. */
export const FIRINGS = 'firings/';

const MAX_PATHS_PER_RUN = 5000;
const MAX_TRIES = 2;

/** It sorts by time, and is fit to name an execution. */
export function loadRequestName(time: string, seed: unknown): string {
  return `${new Date(time).toISOString().replace(/\D/g, '')}-${markOf(seed)}`;
}

/** How the name ends. An execution that makes its own request gives its ARN as the seed. */
export const markOf = (seed: unknown) => checksumOf(seed).slice(0, 16);

export function timeOf({ name }: LoadRequest): string {
  return name.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3}).*/, '$1-$2-$3T$4:$5:$6.$7Z');
}

/** Whether it asks for nothing but that its paths be loaded. */
function isPlainDrop({ paths, force, reprocess, resync, importing, chunkSizeBytes, parameters }: LoadRequest): boolean {
  return paths.length > 0 && !force && !reprocess && !resync && !importing && !chunkSizeBytes && !parameters;
}

/**
 * The drops that one target of a job has not loaded yet. Each has an execution of its own, but whichever execution
 * gets the lease takes all that are waiting, so drops never queue up behind a long run one by one.
 */
export class Inbox {
  readonly #store: ObjectStore;
  readonly #target: string;

  constructor(store: ObjectStore, job: string, target: string) {
    this.#store = store;
    this.#target = `${job}/${target}/`;
  }

  put(request: LoadRequest): Promise<void> {
    return putJson(this.#store, this.#keyOf(request.name), request);
  }

  /** Says whether this owner is the first to ask for the name. A schedule may fire twice, even after its run. */
  async claim(name: string, owner: string): Promise<boolean> {
    const key = `${FIRINGS}${this.#target}${name}`;
    return (await this.#store.create(key, owner)) || String(await this.#store.get(key)) === owner;
  }

  async has(name: string): Promise<boolean> {
    return (await this.#store.get(this.#keyOf(name))) !== undefined;
  }

  /** What the next run should load: the oldest request, and with `merge` as many later ones as fit. */
  async next(merge: boolean): Promise<LoadRequest[]> {
    const [oldest, ...later] = await this.#load((await this.#store.list(`inbox/${this.#target}`)).slice(0, 1000));
    if (!oldest) return [];
    const taken = [oldest];
    let paths = oldest.paths.length;
    // One that has failed before goes alone, so that it cannot drag others down with it.
    const isFresh = (request: LoadRequest) => merge && isPlainDrop(request) && !request.triedBy?.length;
    for (const request of isFresh(oldest) ? later.filter(isFresh) : []) {
      paths += request.paths.length;
      if (paths <= MAX_PATHS_PER_RUN) taken.push(request);
    }
    return taken;
  }

  static isHopeless({ triedBy = [] }: LoadRequest): boolean {
    return triedBy.length >= MAX_TRIES;
  }

  /** Counted before the run, as one that is killed cannot count itself. */
  async markTried(requests: LoadRequest[], runId: string): Promise<void> {
    const mark = (request: LoadRequest) =>
      this.put({ ...request, triedBy: [...new Set([...(request.triedBy ?? []), runId])] });
    await pMap(requests, mark, SMALL_OBJECTS);
  }

  remove(names: string[]): Promise<void> {
    return this.#store.remove(names.map((name) => this.#keyOf(name)));
  }

  /**
   * Takes out what a run has dealt with. If one file was to blame for a failure, the files dropped with it stay, to be
   * loaded without it.
   */
  async settle({ request, failure, runId }: RunRecord, merge: boolean): Promise<'settled' | 'left for a later run'> {
    const names = request.announcements ?? [];
    if (failure && !failure.permanent) return 'left for a later run';
    const culprit = merge ? failure?.fileId : undefined;
    const requests = culprit ? await this.#load(names.map((name) => this.#keyOf(name))) : [];
    // A run that finds its own files would find this one again.
    const wasDropped = culprit && request.paths.some((path) => overlap(path, culprit));
    const innocent = (wasDropped ? requests : [])
      .map(({ paths, triedBy, ...rest }) => ({
        ...rest,
        paths: paths.filter((path) => !overlap(path, culprit ?? path)),
        triedBy: triedBy?.filter((id) => id !== runId),
      }))
      .filter(({ paths }) => paths.length > 0);
    await pMap(innocent, (request) => this.put(request), SMALL_OBJECTS);
    await this.remove(names.filter((name) => !innocent.some((request) => request.name === name)));
    return 'settled';
  }

  async #load(keys: string[]): Promise<LoadRequest[]> {
    const found = await pMap(keys, (key) => getJson<LoadRequest>(this.#store, key), SMALL_OBJECTS);
    return found.filter((request) => request !== undefined);
  }

  #keyOf(name: string): string {
    return `inbox/${this.#target}${name}.json`;
  }
}

/** Whether two paths are the same, or one lies in the other, as a file does in a Delta table. */
function overlap(...paths: [string, string]): boolean {
  const [shorter = '', longer = ''] = paths.map((path) => path.replace(/\/?$/, '/')).sort();
  return longer.startsWith(shorter);
}

/**
 * Takes out of its job's inbox the requests that a run was the last to try, so that no later run loads what has been
 * rolled back. Says whether there were any.
 */
export async function withdrawRequests(store: ObjectStore, { job, runId, request }: RunRecord): Promise<boolean> {
  const files = new Set(request.announcements?.map((name) => `${name}.json`));
  if (files.size === 0) return false;
  const keys = (await store.list(`inbox/${job}/`)).filter((key) => files.has(key.slice(key.lastIndexOf('/') + 1)));
  const waiting = await pMap(keys, (key) => getJson<LoadRequest>(store, key), SMALL_OBJECTS);
  const own = keys.filter((_, n) => waiting[n]?.triedBy?.at(-1) === runId);
  if (own.length > 0) await store.remove(own);
  return own.length > 0;
}
