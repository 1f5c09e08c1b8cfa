import pMap from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import type { RunRecord } from '../records/run-record.ts';

/** Paths that wait to be loaded. With none, it asks for the job's feed. */
export interface LoadRequest {
  name: string;
  paths: string[];
  force?: boolean;
  chunkSizeBytes?: number;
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

/** How the name ends. An execution that announces its paths itself gives its ARN as the seed. */
export const markOf = (seed: unknown) => checksumOf(seed).slice(0, 16);

export function timeOf({ name }: LoadRequest): string {
  return name.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3}).*/, '$1-$2-$3T$4:$5:$6.$7Z');
}

/**
 * The drops that one target of a job has not loaded yet. Each has an execution of its own, but whichever execution gets
 * the turn takes all that are waiting, so drops never queue up behind a long run one by one.
 */
export class Inbox {
  readonly #store: ObjectStore;
  readonly #owner: string;

  constructor(store: ObjectStore, job: string, target: string) {
    this.#store = store;
    this.#owner = `${job}/${target}/`;
  }

  put(announcement: LoadRequest): Promise<void> {
    return putJson(this.#store, this.#keyOf(announcement.name), announcement);
  }

  /** Says whether this driver is the first to ask for the name. A schedule may fire twice, even after its run has ended. */
  async claim(name: string, driver: string): Promise<boolean> {
    const key = `${FIRINGS}${this.#owner}${name}`;
    return (await this.#store.create(key, driver)) || String(await this.#store.get(key)) === driver;
  }

  async has(name: string): Promise<boolean> {
    return (await this.#store.get(this.#keyOf(name))) !== undefined;
  }

  /** What the next run should load: the oldest announcement, and with `merge` as many later ones as fit. */
  async next(merge: boolean): Promise<LoadRequest[]> {
    const [oldest, ...later] = await this.#load((await this.#store.list(`inbox/${this.#owner}`)).slice(0, 1000));
    if (!oldest) return [];
    const taken = [oldest];
    let paths = oldest.paths.length;
    // One that has failed before goes alone, so that it cannot drag others down with it.
    const isFresh = ({ paths, force, chunkSizeBytes, parameters, triedBy }: LoadRequest) =>
      merge && paths.length > 0 && !force && !chunkSizeBytes && !parameters && !triedBy?.length;
    for (const announcement of isFresh(oldest) ? later.filter(isFresh) : []) {
      paths += announcement.paths.length;
      if (paths <= MAX_PATHS_PER_RUN) taken.push(announcement);
    }
    return taken;
  }

  static isHopeless({ triedBy = [] }: LoadRequest): boolean {
    return triedBy.length >= MAX_TRIES;
  }

  /** Counted before the run, as one that is killed cannot count itself. */
  async markTried(announcements: LoadRequest[], runId: string): Promise<void> {
    const mark = (announcement: LoadRequest) =>
      this.put({ ...announcement, triedBy: [...new Set([...(announcement.triedBy ?? []), runId])] });
    await pMap(announcements, mark, SMALL_OBJECTS);
  }

  remove(names: string[]): Promise<void> {
    return this.#store.remove(names.map((name) => this.#keyOf(name)));
  }

  /**
   * Takes out what a run has partitioned with. If one file was to blame for a failure, the files dropped with it stay, to be
   * loaded without it.
   */
  async settle({ request, failure, runId }: RunRecord, merge: boolean): Promise<'settled' | 'left for a later run'> {
    const names = request.announcements ?? [];
    if (failure && !failure.permanent) return 'left for a later run';
    const culprit = merge ? failure?.fileId : undefined;
    const announcements = culprit ? await this.#load(names.map((name) => this.#keyOf(name))) : [];
    const innocent = announcements
      .map(({ paths, triedBy, ...rest }) => ({
        ...rest,
        paths: paths.filter((path) => path !== culprit && !culprit?.startsWith(path.replace(/\/?$/, '/'))),
        triedBy: triedBy?.filter((id) => id !== runId),
      }))
      .filter(({ paths }) => paths.length > 0);
    await pMap(innocent, (announcement) => this.put(announcement), SMALL_OBJECTS);
    await this.remove(names.filter((name) => !innocent.some((announcement) => announcement.name === name)));
    return 'settled';
  }

  async #load(keys: string[]): Promise<LoadRequest[]> {
    const found = await pMap(keys, (key) => getJson<LoadRequest>(this.#store, key), SMALL_OBJECTS);
    return found.filter((announcement) => announcement !== undefined);
  }

  #keyOf(name: string): string {
    return `inbox/${this.#owner}${name}.json`;
  }
}
