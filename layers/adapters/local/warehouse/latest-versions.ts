import { confirmLease, type Session } from '../../../core/ports/warehouse.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import type { Sql } from '../../../sql/index.ts';
import { latestVersion, type Version } from './version-log.ts';

/** Remembers each table's latest version. That is safe while the file is attached, as no other process can write it. */
export class LatestVersions {
  readonly #engine: () => Promise<Engine>;
  readonly #session: Session;
  readonly #known = new Map<string, Promise<Version | undefined>>();

  constructor(engine: () => Promise<Engine>, session: Session) {
    this.#session = session;
    this.#engine = engine;
  }

  of(table: string): Promise<Version | undefined> {
    const latest = this.#known.get(table) ?? this.#engine().then((engine) => latestVersion(engine, table));
    this.#known.set(table, latest);
    latest.catch(() => this.#known.delete(table));
    return latest;
  }

  /** A transaction that may log a new version of the table. There is no other way to make one. */
  async write<T>(table: string, use: (run: (statement: Sql) => Promise<number>) => Promise<T>): Promise<T> {
    const engine = await this.#engine();
    // With the file attached, a run that takes the lease from now on must wait for this write.
    await confirmLease(this.#session);
    return engine.transaction(use).finally(() => this.#known.delete(table));
  }

  forget(): void {
    this.#known.clear();
  }
}
