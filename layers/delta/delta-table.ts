import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { awaitAll } from '../base/concurrency.ts';
import { codeOf } from '../base/errors.ts';
import { namesInFolder } from '../base/folder-names.ts';
import { sumOf } from '../base/groups.ts';
import type { Reader } from '../duckdb/reader.ts';
import {
  type Action,
  type Add,
  damaged,
  decodedPath,
  keyOf,
  MetaData,
  type Notes,
  type Remove,
  TableFault,
  unsupported,
} from './actions.ts';
import { vectorPath } from './deletion-vectors.ts';
import { commitName, DELTA_LOG, LogFiles, versionOf } from './log-files.ts';
import { hasVectors, PLAIN_PROTOCOL, protocolFor } from './protocol.ts';
import { type Contents, type LogState, replay } from './replay.ts';

/** A folder on this machine. Each write is seen whole or not at all, and is on disk when it returns. */
export interface Folder {
  location: string;
  /** Says whether it wrote the file, which it does only if there is none. */
  create(key: string, body: string): Promise<boolean>;
  put(key: string, body: string): Promise<void>;
  moveIn(key: string, path: string): Promise<void>;
  remove(keys: string[]): Promise<void>;
}

/** A version of a table that can be written. It has no notes if another program made it. */
export interface Snapshot extends LogState {
  notes?: Notes;
}

/** What a commit says of itself. */
export interface CommitInfo extends Pick<Notes, 'appendedBy' | 'state'> {
  /** `OPTIMIZE` promises that no row changes. */
  operation: 'WRITE' | 'RESTORE' | 'OPTIMIZE';
  runId?: string;
  /** For a history that is taken over from elsewhere. */
  original?: { version: number; timestamp: number };
}

/** The rows of a file, deleted ones included. NaN if its writer has not said. */
export const rowsIn = ({ stats }: Add) => Number(JSON.parse(stats ?? '{}').numRecords);
export const liveRowsIn = (file: Add) => rowsIn(file) - (file.deletionVector?.cardinality ?? 0);

/** The paths in the table of an action's data file and of its deletion vector. */
export function pathsOf({ path, deletionVector }: Add | Remove): string[] {
  return [path, (deletionVector && vectorPath(deletionVector)) ?? []].flat().map(decodedPath);
}

/** Another program has written the table. */
export class ForeignCommit extends TableFault {
  constructor(version: number) {
    super(`has a commit by another program, as version ${version}`, '');
  }
}

/** The log of a Delta table in a local folder, which this can read and add to. Its methods throw a `TableFault`. */
export class DeltaTable {
  readonly reader: Reader;
  readonly folder: Folder;
  /** The table's place in the folder: empty, or with a slash at its end. */
  readonly prefix: string;

  constructor(reader: Reader, folder: Folder, prefix = '') {
    this.reader = reader;
    this.folder = folder;
    this.prefix = prefix;
  }

  localPath(path: string): string {
    return join(this.folder.location, this.prefix, path);
  }

  async log(): Promise<LogFiles> {
    const folder = this.localPath(DELTA_LOG);
    const names = await namesInFolder(folder);
    async function* bytesOf(name: string) {
      yield await readFile(join(folder, name));
    }
    const read = (name: string) => (existsSync(join(folder, name)) ? bytesOf(name) : undefined);
    return new LogFiles(this.reader, { names, read }, 'writer');
  }

  async exists(): Promise<boolean> {
    return [...(await this.log()).names].some((name) => versionOf(name) >= 0);
  }

  /** Undefined if there is no table. `known` is not read again if it is still the latest. */
  async latest(known?: Snapshot): Promise<Snapshot | undefined> {
    const log = await this.log();
    const version = await log.latestVersion();
    if (version < 0) return undefined;
    return version === known?.version ? known : this.#checked(log, await replay(log, version));
  }

  /** Undefined if there has been no such version, or it has expired. */
  async at(version: number): Promise<Snapshot | undefined> {
    const log = await this.log();
    if (!log.hasCommit(version) || !(log.hasCommit(0) || log.latestCheckpoint(version).version >= 0)) return undefined;
    const state = await replay(log, version);
    const isWhole = state.files.flatMap(pathsOf).every((path) => existsSync(this.localPath(path)));
    return isWhole ? this.#checked(log, state) : undefined;
  }

  /** Writes the one log entry that leads from `base` to `contents`, whose files must be in the table's folder. */
  async commit(base: Snapshot | undefined, contents: Contents, info: CommitInfo): Promise<Snapshot> {
    const { operation, runId, appendedBy, state } = info;
    const { version, timestamp } = info.original ?? { version: (base?.version ?? -1) + 1, timestamp: Date.now() };
    const dataChange = operation !== 'OPTIMIZE';
    const { files, columns } = contents;
    const protocol = protocolFor(base?.protocol ?? PLAIN_PROTOCOL, contents);
    const vectors = hasVectors(protocol) && { 'delta.enableDeletionVectors': 'true' };
    const metaData = { ...contents.metaData, configuration: { ...contents.metaData.configuration, ...vectors } };

    const [before, after] = [base?.files ?? [], files].map((list) => new Set(list.map(keyOf)));
    const added = files.filter((file) => !before?.has(keyOf(file)));
    const removed = (base?.files ?? [])
      .filter((file) => !after?.has(keyOf(file)))
      .map(({ path, deletionVector }): Remove => ({ path, deletionVector, dataChange, deletionTimestamp: timestamp }));

    const earlier = base?.notes;
    const isSameRun = !dataChange || (runId !== undefined && earlier?.run?.id === runId);
    const notes: Notes = {
      rows: sumOf(files, liveRowsIn),
      changedIn: dataChange ? version : (earlier?.changedIn ?? version),
      run: isSameRun ? earlier?.run : runId === undefined ? undefined : { id: runId, firstWroteAt: timestamp },
      appendedBy: appendedBy ?? earlier?.appendedBy,
      state,
    };
    const actions = [
      { commitInfo: { timestamp, operation, operationParameters: {}, engineInfo: 'Millrace', millrace: notes } },
      ...(protocol === base?.protocol ? [] : [{ protocol }]),
      ...(asLine({ metaData }) === asLine({ metaData: base?.metaData }) ? [] : [{ metaData }]),
      ...removed.map((remove) => ({ remove })),
      ...added.map((add) => ({ add: { ...add, dataChange } })),
    ];
    const key = `${this.prefix}${DELTA_LOG}/${commitName(version)}`;
    if (!(await this.folder.create(key, actions.map(asLine).join('')))) throw new ForeignCommit(version);

    const tombstones = [...(base?.tombstones ?? []).filter((file) => !after?.has(keyOf(file))), ...removed];
    return { version, protocol, metaData, columns, files, tombstones, notes };
  }

  async #checked(log: LogFiles, state: LogState): Promise<Snapshot> {
    const notes = (await log.commitInfo(state.version))?.millrace;
    if (state.columns.some(({ isPartition }) => isPartition)) throw unsupported('partitions');
    const rows = sumOf(state.files, liveRowsIn);
    if (notes && notes.rows !== rows) throw damaged(`has a damaged log, which lists ${rows} of its ${notes.rows} rows`);
    await awaitAll(state.files.map((file) => this.#checkFile(file)));
    return { ...state, notes };
  }

  async #checkFile(file: Add): Promise<void> {
    for (const [n, path] of pathsOf(file).entries()) {
      const found = await stat(this.localPath(path)).catch((error) => {
        throw codeOf(error) === 'ENOENT' ? damaged(`lacks its file ${path}`) : error;
      });
      if (n === 0 && found.size !== file.size) throw damaged(`has ${found.size} bytes of the ${file.size} in ${path}`);
    }
  }
}

/** An action as a line of JSON. It leaves out the nulls that a checkpoint gives for missing fields. */
export function asLine(action: Action): string {
  const metaData = action.metaData && MetaData.parse(action.metaData);
  const whole = { ...action, metaData: metaData && { ...metaData, format: { provider: 'parquet', options: {} } } };
  return `${JSON.stringify(whole, (_, value) => value ?? undefined)}\n`;
}
