import { existsSync, readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import pLimit from 'p-limit';
import { duckdbDialect, type Sql, sql } from '../sql/index.ts';
import type { EngineOptions } from './instance.ts';
import type { TextFunction } from './text-function.ts';

/** A row with every value as text, so that no number loses digits. */
export type Row = Record<string, string | null>;

/** Embedded DuckDB, which does the row work in both places. It is loaded when the first statement runs. */
export class Engine {
  readonly #options: EngineOptions;
  readonly #functions = new Map<string, Promise<void>>();
  /** Statements that share a core end together, and their callers would then all wait for the disk at once. */
  readonly #inTurn = pLimit(availableParallelism());
  #instance?: Promise<DuckDBInstance>;
  #threads = availableParallelism();

  constructor(options: EngineOptions) {
    this.#options = options;
  }

  /** Runs one or more statements, and gives the number of rows that the last one wrote. */
  async run(statements: Sql): Promise<number> {
    const text = statements.render(duckdbDialect);
    return this.#inTurn(() => this.connected(async (connection) => (await connection.run(text)).rowsChanged));
  }

  /** For a small result. */
  async rows(query: Sql): Promise<Row[]> {
    const rows: Row[] = [];
    await this.eachBatch(query, (batch) => {
      for (const row of batch) rows.push(row);
    });
    return rows;
  }

  /** For a result that may not fit in memory. If the query fails late, this throws after some batches were visited. */
  eachBatch(query: Sql, visit: (rows: Row[]) => void | Promise<void>): Promise<void> {
    return this.connected(async (connection) => {
      const result = await connection.stream(query.render(duckdbDialect));
      const names = result.columnNames();
      for await (const rows of result.yieldRows()) {
        await visit(rows.map((row) => Object.fromEntries(names.map((name, n) => [name, row[n]?.toString() ?? null]))));
      }
    });
  }

  /**
   * Says how many statements will run at once, while none is running. Each brings a thread of its own, which spins
   * while it waits for one of DuckDB's. So DuckDB gets only the cores that they leave.
   */
  async expect(statements: number): Promise<void> {
    const threads = Math.max(1, availableParallelism() - statements + 1);
    if (threads === this.#threads) return;
    this.#threads = threads;
    await this.run(sql`SET threads = ${threads}`);
  }

  /** What is on disk now for want of memory. */
  spilledBytes(): number {
    const { spillFolder } = this.#options;
    const sizeOf = (file: string) => statSync(join(spillFolder, file), { throwIfNoEntry: false })?.size ?? 0;
    return existsSync(spillFolder) ? readdirSync(spillFolder).reduce((sum, file) => sum + sizeOf(file), 0) : 0;
  }

  /** Makes a function known to all later statements. Defining a name again does nothing. */
  define(name: string, run: TextFunction): Promise<void> {
    const register = async (connection: DuckDBConnection) =>
      (await import('./text-function.ts')).register(connection, name, run);
    const defined = this.#functions.get(name) ?? this.connected(register);
    this.#functions.set(name, defined);
    return defined;
  }

  /** Starts DuckDB, which takes its time on another thread. If that fails, the first statement says so. */
  async warmUp(): Promise<void> {
    await import('./instance.ts');
    this.#opened().catch(() => undefined);
  }

  /** Lends a connection of its own. A transaction that is left open is rolled back. */
  async connected<T>(use: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    const connection = await (await this.#opened()).connect();
    try {
      return await use(connection);
    } finally {
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    const instance = await this.#instance?.catch(() => undefined);
    this.#instance = undefined;
    this.#functions.clear();
    instance?.closeSync();
  }

  #opened(): Promise<DuckDBInstance> {
    this.#instance ??= import('./instance.ts').then(({ openInstance }) => openInstance(this.#options));
    return this.#instance;
  }
}
