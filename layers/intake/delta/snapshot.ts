import { fileURLToPath } from 'node:url';
import { checksumOf } from '../../base/checksum.ts';
import type { InputFile, Inputs } from '../../core/ports/inputs.ts';
import type { DeletionVector } from '../../delta/actions.ts';
import { damaged, decodedPath, keyOf, unsupported } from '../../delta/actions.ts';
import { vectorPath } from '../../delta/deletion-vectors.ts';
import { DELTA_LOG, LogFiles } from '../../delta/log-files.ts';
import { replay } from '../../delta/replay.ts';
import type { DeltaColumn } from '../../delta/schema.ts';
import type { Reader } from '../../duckdb/reader.ts';

/** A Parquet file that holds rows of a snapshot. */
export interface DataFile extends InputFile {
  /** The values of the partition columns, by their physical names. */
  partition: Record<string, string | null>;
  deleted?: LocatedVector;
  /** Changes whenever its rows do, and takes no reading: Delta never changes a file. */
  checksum: string;
}

/** A Delta table's latest version. */
export interface Snapshot {
  version: number;
  columns: DeltaColumn[];
  /** Oldest first, with their paths in the table as `relativePath`. */
  files: DataFile[];
  /** Changes with the table's rows or columns, and not when it is compacted. */
  checksum: string;
}

/** With the id of the file that holds it, unless it stands in the log itself. */
interface LocatedVector extends DeletionVector {
  fileId?: string;
}

/** What it takes to read a Delta table among the inputs. */
interface DeltaAccess extends Reader {
  inputs: Inputs;
}

function logAmong(access: DeltaAccess, tableFiles: Map<string, InputFile>): LogFiles {
  const prefix = `${DELTA_LOG}/`;
  const names = [...tableFiles.keys()].flatMap((path) => (path.startsWith(prefix) ? path.slice(prefix.length) : []));
  function read(name: string) {
    const file = tableFiles.get(prefix + name);
    return file && access.inputs.read(file.id);
  }
  return new LogFiles(access, { names, read }, 'reader');
}

/** Replays the log among a table's files, which are given by their paths in it. Throws a `FileFault`. */
export async function readSnapshot(access: DeltaAccess, tableFiles: Map<string, InputFile>): Promise<Snapshot> {
  const log = logAmong(access, tableFiles);
  const { version, metaData, columns, files: added } = await replay(log, await log.latestVersion());

  async function locate(uri: string): Promise<InputFile> {
    if (/^(?!file:)[a-z][\w+.-]*:\//i.test(uri))
      throw unsupported(`a file elsewhere, as a shallow clone does (${uri})`);
    const isLocal = uri.startsWith('file:');
    const path = isLocal ? fileURLToPath(uri) : decodedPath(uri);
    const [file] = isLocal && (await access.inputs.has(path)) ? await access.inputs.find(path) : [tableFiles.get(path)];
    if (!file) throw damaged(`lacks its file ${path}`);
    return { ...file, relativePath: path };
  }

  const files: DataFile[] = [];
  for (const add of added) {
    const file = await locate(add.path);
    if (file.size !== add.size) throw damaged(`has ${file.size} bytes of the ${add.size} in ${file.relativePath}`);
    const vector = add.deletionVector;
    const path = vector && vectorPath(vector);
    files.push({
      ...file,
      partition: add.partitionValues ?? {},
      deleted: vector ? { ...vector, fileId: path ? (await locate(path)).id : undefined } : undefined,
      checksum: checksumOf([metaData.id, keyOf(add), add.size]),
    });
  }
  if (new Set(files.map(({ relativePath }) => relativePath)).size < files.length) throw damaged('has a file twice');
  return { version, columns, files, checksum: checksumOf([metaData.id, columns, await lastChange(log, version)]) };
}

/** The latest commit that changed rows. If the log no longer has it, the last version that it lacks stands for it. */
async function lastChange(log: LogFiles, latest: number): Promise<unknown> {
  let version = latest;
  for (; log.hasCommit(version); version--) {
    const changes = (await log.commit(version)).flatMap(({ add, remove }) => add ?? remove ?? []);
    if (changes.some(({ dataChange }) => dataChange !== false)) return [version, changes.map(keyOf)];
  }
  return version;
}
