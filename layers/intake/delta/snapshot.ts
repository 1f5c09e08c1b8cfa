import { fileURLToPath } from 'node:url';
import { pMapIterable } from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import type { InputFile } from '../../core/ports/inputs.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import type { Action, Add, MetaData, Protocol } from './actions.ts';
import { damaged, decodedPath, keyOf, unsupported } from './actions.ts';
import { type LocatedVector, vectorPath } from './deletion-vectors.ts';
import { type DeltaAccess, LogFiles } from './log-files.ts';
import { columnsOf, type DeltaColumn } from './schema.ts';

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

const READABLE_FEATURES = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
];

/** Replays the log among a table's files, which are given by their paths in it. Throws a `FileFault`. */
export async function readSnapshot(access: DeltaAccess, tableFiles: Map<string, InputFile>): Promise<Snapshot> {
  const log = new LogFiles(access, tableFiles);
  const version = await log.latestVersion();
  const { added, protocol, metaData } = await replay(log, version);
  if (!protocol || !metaData?.schemaString) throw damaged('has no schema in its log');
  if (protocol.minReaderVersion > 3) throw unsupported(`reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.find((feature) => !READABLE_FEATURES.includes(feature));
  if (unknown) throw unsupported(`the feature ${unknown}`);

  async function locate(uri: string): Promise<InputFile> {
    if (/^(?!file:)[a-z][\w+.-]*:\//i.test(uri))
      throw unsupported(`a file elsewhere, as a shallow clone does (${uri})`);
    const isLocal = uri.startsWith('file:');
    const path = isLocal ? fileURLToPath(uri) : decodedPath(uri);
    const [file] = isLocal && (await access.inputs.has(path)) ? await access.inputs.find(path) : [tableFiles.get(path)];
    if (!file) throw damaged(`lacks its file ${path}`);
    return { ...file, relativePath: path };
  }

  const columns = columnsOf(metaData, metaData.schemaString);
  const files: DataFile[] = [];
  for (const add of added.toSorted(inOrderOfWriting)) {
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

const inOrderOfWriting = (a: Add, b: Add) =>
  (a.modificationTime ?? 0) - (b.modificationTime ?? 0) || (a.path < b.path ? -1 : 1);

async function replay(log: LogFiles, latest: number) {
  const added = new Map<string, Add>();
  const state: { protocol?: Protocol; metaData?: MetaData } = {};
  function apply({ add, protocol, metaData }: Action): void {
    if (add) added.set(keyOf(add), add);
    if (protocol) state.protocol = protocol;
    if (metaData) state.metaData = metaData;
  }

  const checkpoint = log.latestCheckpoint();
  for (const part of checkpoint.parts) (await log.checkpointActions(part)).forEach(apply);
  const versions = Array.from({ length: Math.min(latest - checkpoint.version, 2 ** 20) }, (_, n) => {
    return checkpoint.version + 1 + n;
  });
  for await (const actions of pMapIterable(versions, (version) => log.commit(version), SMALL_OBJECTS)) {
    // The actions of one commit stand in no order.
    for (const { remove } of actions) if (remove) added.delete(keyOf(remove));
    actions.forEach(apply);
  }
  return { added: [...added.values()], ...state };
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
