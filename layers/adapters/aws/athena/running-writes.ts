import { awaitAll } from '../../../base/concurrency.ts';
import type { ObjectStore } from '../../../core/ports/object-store.ts';
import { confirmLease, type Session } from '../../../core/ports/warehouse.ts';
import type { AthenaStatements, Done } from './statements.ts';

/**
 * Stopping an execution stops neither its function nor its statements, so they could write a table after it has been
 * restored. Each write is therefore noted in the table's folder while it runs, for a restore to stop.
 */
export class RunningWrites {
  readonly #statements: AthenaStatements;
  readonly #store: ObjectStore;
  readonly #session: Session;
  readonly #folder: string;

  constructor(statements: AthenaStatements, store: ObjectStore, session: Session, tableFolder: string) {
    this.#statements = statements;
    this.#store = store;
    this.#session = session;
    this.#folder = `${tableFolder}writing/`;
  }

  async run(text: string): Promise<Done> {
    await confirmLease(this.#session);
    return this.#statements.run(
      () => text,
      async (queryId, outcome) => {
        await this.#store.put(this.#folder + queryId, '');
        // Whoever has taken over may have looked for notes a moment too early.
        await confirmLease(this.#session, () => this.#statements.stop(queryId));
        const query = await outcome();
        await this.#store.remove([this.#folder + queryId]);
        return query;
      },
    );
  }

  async stopAll(): Promise<void> {
    const keys = await this.#store.list(this.#folder);
    await awaitAll(keys.map((key) => this.#statements.stop(key.slice(this.#folder.length))));
    await this.#store.remove(keys);
  }
}
