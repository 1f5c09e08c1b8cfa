import pMap from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import { groupedBy } from '../../base/groups.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import { findRecord, isPastRetention, type RunRecord, runIdIn } from '../records/run-record.ts';
import type { Versions } from '../tables/table.ts';
import { FORMAT_VERSION } from './format.ts';
import type { Load } from './load.ts';

/** A load, and the run that made it. */
export interface LedgerEntry extends Load {
  runId: string;
  /** The tables may lack its rows, as they were resynced after it was loaded. */
  isStale?: boolean;
}

/** What the ledger knows of its scope's tables. */
export interface TableStates {
  /** The version that each was last left at. */
  versions: Versions;
  /** The last run that took the tables as they were, in place of what the ledger said. */
  resyncedBy?: string;
  /** By table: the last erasure. No earlier run on that table can be rolled back. */
  erasedBy?: Record<string, string>;
  /** By table: for each version that a stream had read when it was erased, the version that stands for it now. */
  rewritten?: Record<string, Versions>;
  /** The format up to which the scope has been migrated. */
  formatVersion?: number;
}

export const tableStatesKey = (scope: string) => `ledger/${scope}/tables.json`;

/** What a step may ask of the ledger. To add to it, a step lists its run's `loads`. */
export interface LoadHistory {
  /** By id. It may hold more entries than were asked for. */
  lookUp(ids: string[]): Promise<Map<string, LedgerEntry>>;
  /** The `memo` of a load, if it has one. */
  memoOf(id: string): Promise<unknown>;
  /** The whole ledger, which may be large. */
  entries(): Promise<LedgerEntry[]>;
  /** The record of an earlier run of the job. */
  recordOf(runId: string): Promise<RunRecord | undefined>;
}

/** A scope's ledger and a job's records, as a step sees them. `resyncedBy` is given by a run that is resyncing. */
export function loadHistory(
  store: ObjectStore,
  { job, scope }: { job: string; scope: string },
  resyncedBy?: string,
): LoadHistory {
  const ledger = new Ledger(store, scope);
  async function marked(entries: LedgerEntry[]): Promise<LedgerEntry[]> {
    const since = entries.length > 0 && (resyncedBy ?? (await ledger.tableStates()).resyncedBy);
    return since ? entries.map((entry) => (entry.runId < since ? { ...entry, isStale: true } : entry)) : entries;
  }
  return {
    lookUp: async (ids) =>
      new Map((await marked([...(await ledger.lookUp(ids)).values()])).map((entry) => [entry.id, entry])),
    memoOf: (id) => ledger.memoOf(id),
    entries: async () => marked(await ledger.entries()),
    recordOf: (runId) => findRecord(store, { job, runId }),
  };
}

/** Whether an entry says that this content is in the tables. */
export const holdsContent = (entry: LedgerEntry | undefined, sha256: string) =>
  entry?.sha256 === sha256 && !entry.isStale;

/** The file that holds an id, in the ledger of any scope. */
export const pageOf = (id: string) => `${Number.parseInt(checksumOf(id).slice(0, 2), 16) % PAGES}.json`;

/** A missing side is an id without an entry. */
interface Change {
  id: string;
  before?: LedgerEntry;
  after?: LedgerEntry;
}

const PAGES = 64;

/**
 * What each file held when it was last loaded. It is spread over pages by the file's id, so that a small run touches
 * a small part of it. Only the run that has the scope's lease writes it, and that run first stores what it will
 * change, so that it can be taken back.
 */
export class Ledger {
  readonly #store: ObjectStore;
  readonly #scope: string;

  constructor(store: ObjectStore, scope: string) {
    this.#store = store;
    this.#scope = scope;
  }

  lookUp(ids: string[]): Promise<Map<string, LedgerEntry>> {
    return this.#entriesOn(new Set(ids.map((id) => this.#pageOf(id))));
  }

  async memoOf(id: string): Promise<unknown> {
    return (await this.lookUp([id])).get(id)?.memo;
  }

  async entries(): Promise<LedgerEntry[]> {
    const keys = await this.#store.list(`ledger/${this.#scope}/`);
    return [...(await this.#entriesOn(keys.filter((key) => key !== tableStatesKey(this.#scope)))).values()];
  }

  async tableStates(): Promise<TableStates> {
    return (await getJson<TableStates>(this.#store, tableStatesKey(this.#scope))) ?? { versions: {} };
  }

  /** A rollback does not undo this, but records the versions that it leaves. */
  async updateTableStates(changed: Partial<TableStates>): Promise<void> {
    const states = { formatVersion: FORMAT_VERSION, ...(await this.tableStates()), ...changed };
    await putJson(this.#store, tableStatesKey(this.#scope), states);
  }

  async enter(loads: Load[], runId: string): Promise<void> {
    if (loads.length === 0) return;
    await this.#change(runId, async () => {
      const present = await this.lookUp(loads.map(({ id }) => id));
      return loads.map((load) => ({
        id: load.id,
        before: present.get(load.id),
        after: { ...load, runId: load.runId ?? runId },
      }));
    });
  }

  /** Reverses what one run changed, except where a later run has changed it again. */
  takeBack(undoneRunId: string, runId: string): Promise<void> {
    return this.#change(runId, () => this.reversalOf(undoneRunId));
  }

  /** The changes that would undo a run. It only reads. */
  async reversalOf(runId: string): Promise<Change[]> {
    const stored = (await this.#changesOf(runId)) ?? [];
    const present = new Map((await this.entries()).map((entry) => [entry.id, entry]));
    const reversed = stored
      .filter(({ id, after }) => present.get(id)?.runId === after?.runId)
      .map(({ id, before, after }) => ({ id, before: after, after: before }));
    // Later runs note where a file of this run has moved to. And if the run stored no changes, all its entries go.
    const listed = new Set(stored.map(({ id }) => id));
    const others = [...present.values()].filter((entry) => entry.runId === runId && !listed.has(entry.id));
    return [...reversed, ...others.map((before) => ({ id: before.id, before }))];
  }

  async #change(runId: string, decide: () => Promise<Change[]>): Promise<void> {
    // A run that died half-way must not decide again: the pages no longer say what was there before it.
    const changes = (await this.#changesOf(runId)) ?? (await decide());
    await putJson(this.#store, `${this.#undoFolder}${runId}.json`, changes);

    const pages = groupedBy(changes, ({ id }) => pageOf(id));
    await pMap(pages, (onPage) => this.#write(onPage), SMALL_OBJECTS);

    const kept = await this.#store.list(this.#undoFolder);
    const expired = kept.filter((key) => {
      const runId = runIdIn(key);
      return runId && key === `${this.#undoFolder}${runId}.json` && isPastRetention(runId);
    });
    if (expired.length > 0) await this.#store.remove(expired);
  }

  async #write(changes: Change[]): Promise<void> {
    const page = this.#pageOf(changes[0]?.id ?? '');
    const entries = await this.#entriesOn([page]);
    for (const { id, after } of changes) {
      if (after) entries.set(id, after);
      else entries.delete(id);
    }
    await putJson(this.#store, page, [...entries.values()]);
  }

  #changesOf(runId: string): Promise<Change[] | undefined> {
    return getJson(this.#store, `${this.#undoFolder}${runId}.json`);
  }

  async #entriesOn(pages: Iterable<string>): Promise<Map<string, LedgerEntry>> {
    const found = await pMap(pages, (key) => getJson<LedgerEntry[]>(this.#store, key), SMALL_OBJECTS);
    return new Map(found.flatMap((entries = []) => entries).map((entry) => [entry.id, entry]));
  }

  #pageOf(id: string): string {
    return `ledger/${this.#scope}/${pageOf(id)}`;
  }

  get #undoFolder(): string {
    return `undo/${this.#scope}/`;
  }
}
