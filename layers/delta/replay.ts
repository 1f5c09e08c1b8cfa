import { pMapIterable } from 'p-map';
import {
  type Action,
  type Add,
  damaged,
  keyOf,
  type MetaData,
  type Protocol,
  type Remove,
  unsupported,
} from './actions.ts';
import type { LogFiles } from './log-files.ts';
import { columnsOf, type DeltaColumn } from './schema.ts';

/** What a version of a table holds. */
export interface Contents {
  metaData: MetaData;
  columns: DeltaColumn[];
  /** Oldest first. */
  files: Add[];
}

/** A table at one version. */
export interface LogState extends Contents {
  version: number;
  protocol: Protocol;
  /** The files that this version no longer has, and that earlier ones may still need. */
  tombstones: Remove[];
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

/** Works a version out from the latest checkpoint and the commits after it. Throws a `TableFault`. */
export async function replay(log: LogFiles, version: number): Promise<LogState> {
  const added = new Map<string, Add>();
  const removed = new Map<string, Remove>();
  const latest: { protocol?: Protocol; metaData?: MetaData } = {};
  function apply(actions: Action[]): void {
    // The actions of one commit stand in no order.
    for (const { remove } of actions) {
      if (!remove) continue;
      added.delete(keyOf(remove));
      removed.set(keyOf(remove), remove);
    }
    for (const { add, protocol, metaData } of actions) {
      if (add) added.set(keyOf(add), add);
      if (add) removed.delete(keyOf(add));
      if (protocol) latest.protocol = protocol;
      if (metaData) latest.metaData = metaData;
    }
  }

  const checkpoint = log.latestCheckpoint(version);
  for (const part of checkpoint.parts) apply(await log.checkpointActions(part));
  const length = Math.min(version - checkpoint.version, 2 ** 20);
  const versions = Array.from({ length }, (_, n) => checkpoint.version + 1 + n);
  for await (const actions of pMapIterable(versions, (each) => log.commit(each), { concurrency: 32 })) apply(actions);

  const { protocol, metaData } = latest;
  if (!protocol || !metaData?.schemaString) throw damaged('has no schema in its log');
  if (protocol.minReaderVersion > 3) throw unsupported(`reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.find((feature) => !READABLE_FEATURES.includes(feature));
  if (unknown) throw unsupported(`the feature ${unknown}`);
  const columns = columnsOf(metaData, metaData.schemaString);
  const files = [...added.values()].sort(inOrderOfWriting);
  return { version, protocol, metaData, columns, files, tombstones: [...removed.values()] };
}

const inOrderOfWriting = (a: Add, b: Add) =>
  (a.modificationTime ?? 0) - (b.modificationTime ?? 0) || (a.path < b.path ? -1 : 1);
