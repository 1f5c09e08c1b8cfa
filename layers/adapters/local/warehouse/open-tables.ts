import { awaitAll } from '../../../base/concurrency.ts';
import { confirmLease, type Session } from '../../../core/ports/warehouse.ts';
import { fullName, retentionStart, type TableName } from '../../../core/tables/table.ts';
import { type CommitInfo, ForeignCommit, type Snapshot } from '../../../delta/delta-table.ts';
import { Draft } from '../../../delta/draft.ts';
import type { Contents } from '../../../delta/replay.ts';
import { keepUp, type Upkeep, writeCheckpoint } from '../../../delta/upkeep.ts';
import type { Reader } from '../../../duckdb/reader.ts';
import { explaining, type HomeTables } from './home-tables.ts';

/** The latest version that this process has seen of each table, so that a step need not replay the log again. */
export type KnownSnapshots = Map<string, Snapshot | undefined>;

/** A table as a step sees it. `change` is set while the step has written it and not yet committed it. */
export interface OpenTable {
  name: TableName;
  draft: Draft;
  change?: CommitInfo;
}

/** The tables that one step has opened, and the commits of what it writes. */
export class OpenTables {
  readonly #home: HomeTables;
  readonly #reader: Reader;
  readonly #session: Session;
  readonly #known: KnownSnapshots;
  readonly #open = new Map<string, Promise<OpenTable>>();
  /** During a batch: the changed tables, in the order of their last writes. */
  #batched?: Set<OpenTable>;

  constructor(home: HomeTables, reader: Reader, session: Session, known: KnownSnapshots) {
    this.#home = home;
    this.#reader = reader;
    this.#session = session;
    this.#known = known;
  }

  async read<T>(name: TableName, use: (table: OpenTable) => T | Promise<T>): Promise<T> {
    const opening = this.#open.get(fullName(name)) ?? this.#opened(name);
    this.#open.set(fullName(name), opening);
    const table = await opening;
    return explaining(name, table.draft.table, async () => use(table));
  }

  /** Commits what `edit` does to the table's draft, at once or at the end of the batch. */
  write<T>(name: TableName, edit: (draft: Draft) => T | Promise<T>, info: Partial<CommitInfo> = {}): Promise<T> {
    return this.read(name, async (table) => {
      const { base } = table.draft;
      if (base && !base.notes) throw new ForeignCommit(base.version);
      return this.overwrite(table, edit, info);
    });
  }

  /** The same as `write`, but also on top of another program's commit. */
  async overwrite<T>(
    table: OpenTable,
    edit: (draft: Draft) => T | Promise<T>,
    info: Partial<CommitInfo> = {},
  ): Promise<T> {
    const before = table.draft.contents;
    const result = await edit(table.draft);
    if (table.draft.contents === before) return result;
    table.change = { operation: 'WRITE', runId: this.#session.runId, appendedBy: table.change?.appendedBy, ...info };
    this.#batched?.delete(table);
    await (this.#batched?.add(table) ?? this.#commit([table]));
    return result;
  }

  async batch<T>(write: () => Promise<T>): Promise<T> {
    const changed = new Set<OpenTable>();
    this.#batched = changed;
    try {
      const result = await write();
      await this.#commit([...changed]);
      return result;
    } catch (error) {
      this.#open.clear();
      throw error;
    } finally {
      this.#batched = undefined;
    }
  }

  /**
   * Commits each as a version, and returns their numbers. The first gets a checkpoint, so that no older one is needed.
   */
  async startAfresh(table: OpenTable, versions: Contents[]): Promise<number[]> {
    const { draft } = table;
    if (draft.base && !draft.base.notes) throw new ForeignCommit(draft.base.version);
    await confirmLease(this.#session);
    for (const contents of versions) {
      draft.set(contents);
      await draft.moveFilesIn();
    }
    const snapshots: Snapshot[] = [];
    for (const contents of versions) {
      draft.set(contents);
      snapshots.push(await draft.commit({ operation: 'WRITE', runId: this.#session.runId }, snapshots.at(-1)));
    }
    for (const first of snapshots.slice(0, 1)) await writeCheckpoint(draft.table, { ...first, tombstones: [] });
    for (const last of snapshots.slice(-1)) this.#advance(table, last);
    return snapshots.map(({ version }) => version);
  }

  keepUp(name: TableName, upkeep: Upkeep): Promise<void> {
    return this.read(name, async (table) => {
      const { base } = table.draft;
      if (!base?.notes) return;
      await confirmLease(this.#session);
      this.#advance(table, await keepUp(table.draft.table, base, upkeep));
    });
  }

  /** All files go in first, so that the tables' log entries follow each other within moments. */
  async #commit(tables: OpenTable[]): Promise<void> {
    await confirmLease(this.#session);
    await awaitAll(tables.map(({ draft }) => draft.moveFilesIn()));
    // A table that has just lost all its files will most likely lose the new ones too, so merging them would be wasted.
    const overwritten = tables.filter(
      ({ draft }) => !draft.contents.files.some((file) => draft.base?.files.includes(file)),
    );
    for (const table of tables) {
      const { name, draft, change } = table;
      if (change) this.#advance(table, await explaining(name, draft.table, () => draft.commit(change)));
    }
    const upkeepOf = (table: OpenTable): Upkeep => ({
      // A run that is finished days late may still be undone, so the retention counts from its first write.
      horizon: retentionStart(table.draft.base?.notes?.run?.firstWroteAt),
      compaction: overwritten.includes(table) ? 'none' : 'if due',
    });
    await awaitAll(tables.map((table) => this.keepUp(table.name, upkeepOf(table))));
  }

  #advance(table: OpenTable, snapshot: Snapshot): void {
    this.#known.set(fullName(table.name), snapshot);
    table.draft = new Draft(table.draft.table, snapshot);
    table.change = undefined;
  }

  async #opened(name: TableName): Promise<OpenTable> {
    const table = await this.#home.open(this.#reader, name);
    const snapshot = await explaining(name, table, () => table.latest(this.#known.get(fullName(name))));
    this.#known.set(fullName(name), snapshot);
    return { name, draft: new Draft(table, snapshot, name.name) };
  }
}
