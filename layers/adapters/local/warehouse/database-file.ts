import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { syncFolder } from '../../../base/durability.ts';
import { messageOf } from '../../../base/errors.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { sql } from '../../../sql/index.ts';
import { createLog } from './version-log.ts';

/** The warehouse's file, and the engine that attaches it. */
export interface DatabaseFile {
  engine: Engine;
  path: string;
  /** Called once if another process has the file. */
  onWait?: () => void;
}

const BLOCK_BYTES = 2 ** 16;
const LOCKED = /Could not set lock|already open in|used by another process/i;

/**
 * Attaches the file as `warehouse`. DuckDB admits one writing process or any number of reading ones, so this waits
 * for the others. The operating system frees the lock of a process that dies.
 */
export async function attach({ engine, path, onWait }: DatabaseFile, mode: 'read' | 'write'): Promise<void> {
  // DuckDB holds a block or more in memory for each column that it writes. A file keeps the size that it was made with.
  const isNew = !existsSync(path);
  const blockSize = isNew ? sql`, BLOCK_SIZE ${BLOCK_BYTES}` : sql``;
  const options = mode === 'read' ? sql`READ_ONLY` : sql`STORAGE_VERSION 'v1.5.0'${blockSize}`;
  for (let attempt = 0; ; attempt++) {
    try {
      await engine.run(sql`ATTACH ${path} AS warehouse (TYPE duckdb, ${options})`);
      // DuckDB syncs the file at each commit, but not the folder that names it.
      if (isNew) await syncFolder(dirname(path));
      return;
    } catch (error) {
      if (!LOCKED.test(messageOf(error))) throw error;
      if (attempt === 20) onWait?.();
      await sleep(25 + Math.random() * 50);
    }
  }
}

/** The file, attached for writing while any step or chunk of this process uses it. */
export class SharedFile {
  readonly #file: DatabaseFile;
  #users = 0;
  /** The last attach or detach. Each waits for the one before it. */
  #change: Promise<unknown> = Promise.resolve();

  constructor(file: DatabaseFile) {
    this.#file = file;
  }

  /** Each call needs a `release`, even if it fails. */
  async acquire(): Promise<Engine> {
    const { engine } = this.#file;
    if (this.#users++ === 0) this.#then(() => attach(this.#file, 'write').then(() => engine.run(createLog)));
    await this.#change;
    return engine;
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    this.#then(() => this.#file.engine.run(sql`DETACH DATABASE IF EXISTS warehouse`));
    await this.#change;
  }

  #then(change: () => Promise<unknown>): void {
    this.#change = this.#change.then(change, change);
  }
}
