import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { isDiskFull, MillraceError } from '../base/errors.ts';
import { readParquet } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import type { Column } from '../sql/columns.ts';
import { aliased, conformed, sql } from '../sql/index.ts';
import { Action, CHECKPOINT_COLUMNS, damaged, decodedPath, parsed } from './actions.ts';

/** A table's `_delta_log`, wherever it is. */
export interface LogFolder {
  names: string[];
  /** Undefined if there is no such file. */
  read(name: string): AsyncIterable<Buffer> | undefined;
}

export const DELTA_LOG = '_delta_log';
export const LAST_CHECKPOINT = '_last_checkpoint';

/** Version -1 stands for none. */
interface Checkpoint {
  version: number;
  parts: string[];
}

const COMMIT = /^\d{20}\.json$/;
const WHOLE_CHECKPOINT = /^\d{20}\.checkpoint\.(parquet|[\da-f-]{36}\.(json|parquet))$/;
const CHECKPOINT_PART = /^\d{20}\.checkpoint\.\d{10}\.(\d{10})\.parquet$/;

const digitsOf = (version: number) => String(version).padStart(20, '0');
export const commitName = (version: number) => `${digitsOf(version)}.json`;
export const checkpointName = (version: number) => `${digitsOf(version)}.checkpoint.parquet`;

/** NaN for a file of the log that belongs to no version. */
export const versionOf = (name: string) => (/^\d{20}\./.test(name) ? Number(name.slice(0, 20)) : Number.NaN);

/** Reads the commits and checkpoints of a log. */
export class LogFiles {
  readonly names: Set<string>;
  readonly #reader: Reader;
  readonly #folder: LogFolder;
  readonly #columns: Column[];

  constructor(reader: Reader, folder: LogFolder, role: keyof typeof CHECKPOINT_COLUMNS) {
    this.names = new Set(folder.names);
    this.#reader = reader;
    this.#folder = folder;
    this.#columns = CHECKPOINT_COLUMNS[role];
  }

  /** The latest version of which the log shows any sign, so that a copy that lacks its last commits is noticed. */
  async latestVersion(): Promise<number> {
    const signs = [...this.names].filter((name) => /^\d{20}\.(json$|crc$|checkpoint\.)/.test(name));
    const hint = this.names.has(LAST_CHECKPOINT) ? await this.#text(LAST_CHECKPOINT) : '';
    const hinted = Number(/^\{\s*"version"\s*:\s*(\d+)/.exec(hint)?.[1] ?? -1);
    return signs.reduce((latest, name) => Math.max(latest, versionOf(name)), hinted);
  }

  /** The latest checkpoint up to a version. One in several parts counts only if all of them are there. */
  latestCheckpoint(upTo: number): Checkpoint {
    const names = [...this.names].filter((name) => !COMMIT.test(name) && versionOf(name) <= upTo);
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
    return this.names.has(commitName(version));
  }

  /** What a commit says of itself. */
  async commitInfo(version: number): Promise<Action['commitInfo']> {
    return (await this.commit(version)).find(({ commitInfo }) => commitInfo)?.commitInfo;
  }

  async commit(version: number): Promise<Action[]> {
    // A listing that is made during two commits may show only the later one.
    if (!this.#folder.read(commitName(version))) throw damaged(`lacks version ${version} of its log`);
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
    const { engine, scratch } = this.#reader;
    const path = scratch.file('parquet');
    await pipeline(this.#read(name), createWriteStream(path));
    // A part need not have a column for each kind of action.
    const absent = sql`SELECT ${aliased(this.#columns.map(({ name }) => [name, sql`NULL`]))} WHERE false`;
    const needed = conformed(sql`FROM ${readParquet([path])} UNION ALL BY NAME ${absent}`, this.#columns);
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
    const bytes = this.#folder.read(name);
    if (!bytes) throw damaged(`lacks its file ${DELTA_LOG}/${name}`);
    return bytes;
  }
}
