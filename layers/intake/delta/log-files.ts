import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { isDiskFull, MillraceError } from '../../base/errors.ts';
import { DELTA_LOG, type InputFile, type Inputs } from '../../core/ports/inputs.ts';
import { readParquet } from '../../duckdb/files.ts';
import type { Reader } from '../../duckdb/reader.ts';
import { aliased, conformed, sql } from '../../sql/index.ts';
import { Action, CHECKPOINT_COLUMNS, damaged, decodedPath, parsed } from './actions.ts';

/** What it takes to read a Delta table. */
export interface DeltaAccess extends Reader {
  inputs: Inputs;
}

/** Version -1 stands for none. */
interface Checkpoint {
  version: number;
  parts: string[];
}

const COMMIT = /^\d{20}\.json$/;
const WHOLE_CHECKPOINT = /^\d{20}\.checkpoint\.(parquet|[\da-f-]{36}\.(json|parquet))$/;
const CHECKPOINT_PART = /^\d{20}\.checkpoint\.\d{10}\.(\d{10})\.parquet$/;

const ABSENT_ACTIONS = sql`SELECT ${aliased(CHECKPOINT_COLUMNS.map(({ name }) => [name, sql`NULL`]))} WHERE false`;

const versionOf = (name: string) => Number(name.slice(0, 20));
const commitName = (version: number) => `${String(version).padStart(20, '0')}.json`;

/** The files in a table's `_delta_log`, by their names there. */
export class LogFiles {
  readonly #access: DeltaAccess;
  readonly #files = new Map<string, InputFile>();

  constructor(access: DeltaAccess, tableFiles: Map<string, InputFile>) {
    this.#access = access;
    for (const [path, file] of tableFiles)
      if (path.startsWith(`${DELTA_LOG}/`)) this.#files.set(path.slice(DELTA_LOG.length + 1), file);
  }

  /** The latest version of which the log shows any sign, so that a copy that lacks its last commits is noticed. */
  async latestVersion(): Promise<number> {
    const signs = [...this.#files.keys()].filter((name) => /^\d{20}\.(json$|crc$|checkpoint\.)/.test(name));
    const hint = this.#files.has('_last_checkpoint') ? await this.#text('_last_checkpoint') : '';
    const hinted = Number(/^\{\s*"version"\s*:\s*(\d+)/.exec(hint)?.[1] ?? -1);
    return signs.reduce((latest, name) => Math.max(latest, versionOf(name)), hinted);
  }

  /** One in several parts counts only if all of them are there. */
  latestCheckpoint(): Checkpoint {
    const names = [...this.#files.keys()].filter((name) => !COMMIT.test(name));
    for (const name of names.toSorted().reverse()) {
      const version = versionOf(name);
      if (WHOLE_CHECKPOINT.test(name)) return { version, parts: [name] };
      const count = CHECKPOINT_PART.exec(name)?.[1];
      if (!count) continue;
      const parts = names.filter((other) => versionOf(other) === version && CHECKPOINT_PART.exec(other)?.[1] === count);
      if (parts.length === Number(count)) return { version, parts };
    }
    return { version: -1, parts: [] };
  }

  hasCommit(version: number): boolean {
    return this.#files.has(commitName(version));
  }

  async commit(version: number): Promise<Action[]> {
    if (!this.hasCommit(version)) throw damaged(`lacks version ${version} of its log`);
    return this.#actionsOfJson(commitName(version));
  }

  /** Those of one part of a checkpoint, and of the sidecars that it names. */
  async checkpointActions(name: string): Promise<Action[]> {
    const actions = await (name.endsWith('.json') ? this.#actionsOfJson(name) : this.#actionsOfParquet(name));
    const groups = [actions];
    for (const { sidecar } of actions)
      if (sidecar) groups.push(await this.#actionsOfParquet(`_sidecars/${decodedPath(sidecar.path).split('/').pop()}`));
    return groups.flat();
  }

  async #actionsOfJson(name: string): Promise<Action[]> {
    const lines = (await this.#text(name)).split('\n').filter((line) => line.trim());
    if (lines.length === 0) throw damaged(`has a damaged log in ${name}`);
    return lines.map((line) => parsed(Action, line, name));
  }

  async #actionsOfParquet(name: string): Promise<Action[]> {
    const { engine, scratch } = this.#access;
    const path = scratch.file('parquet');
    await pipeline(this.#read(name), createWriteStream(path));
    // A part need not have a column for each kind of action.
    const all = sql`FROM ${readParquet([path])} UNION ALL BY NAME ${ABSENT_ACTIONS}`;
    const needed = conformed(all, CHECKPOINT_COLUMNS);
    const actions: Action[] = [];
    try {
      await engine.eachBatch(sql`SELECT to_json(actions) AS text FROM (${needed}) AS actions`, (rows) => {
        for (const { text } of rows) actions.push(parsed(Action, `${text}`, name));
      });
    } catch (error) {
      throw error instanceof MillraceError || isDiskFull(error) ? error : damaged(`has a damaged log in ${name}`);
    }
    await rm(path);
    return actions;
  }

  async #text(name: string): Promise<string> {
    return String(await buffer(this.#read(name)));
  }

  #read(name: string): AsyncIterable<Buffer> {
    const file = this.#files.get(name);
    if (!file) throw damaged(`lacks its file ${DELTA_LOG}/${name}`);
    return this.#access.inputs.read(file.id);
  }
}
