import { MillraceError } from '../../../base/errors.ts';
import type { Column, ColumnType } from '../../../sql/index.ts';

type IcebergType =
  | string
  | { type: 'list'; element: IcebergType }
  | { type: 'map'; key: IcebergType; value: IcebergType }
  | { type: 'struct'; fields: { name: string; type: IcebergType }[] };

interface MetadataFile {
  location: string;
  'current-schema-id': number;
  schemas: { 'schema-id': number; fields: { name: string; type: IcebergType }[] }[];
  'current-snapshot-id'?: string | null;
  snapshots?: {
    'snapshot-id': string;
    'parent-snapshot-id'?: string;
    'timestamp-ms': number;
    summary?: Record<string, string | undefined>;
  }[];
}

/** What a table's present metadata file says. Snapshot ids are text, as they have 64 bits. */
export interface Metadata {
  location: string;
  columns: Column[];
  snapshot: string | null;
  snapshots: { id: string; madeAt: number; parent?: string; isCompaction?: boolean }[];
  /** The number of its data files and delete files. */
  files: number;
  /** The snapshot that the present one followed, and the number of rows that it added, if its writer has noted that. */
  lastWrite?: { parent: string | null; added: number };
  /** The rows in its data files, and how many of those are marked as deleted. */
  totals?: { records: number; deletes: number };
}

export function parseMetadata(text: string): Metadata {
  // JSON.parse would round the 64-bit ids.
  const file: MetadataFile = JSON.parse(text.replace(/("(?:current-|parent-)?snapshot-id"\s*:\s*)(-?\d+)/g, '$1"$2"'));
  const schema = file.schemas.find((candidate) => candidate['schema-id'] === file['current-schema-id']);
  const snapshot = file['current-snapshot-id'];
  const last = file.snapshots?.find((each) => each['snapshot-id'] === snapshot);
  const {
    'added-records': added = 0,
    'total-records': total,
    'total-position-deletes': deletes = 0,
    'total-data-files': dataFiles = 0,
    'total-delete-files': deleteFiles = 0,
  } = last?.summary ?? {};
  return {
    location: file.location,
    columns: schema?.fields.map(columnOf) ?? [],
    snapshot: snapshot && snapshot !== '-1' ? snapshot : null,
    snapshots: (file.snapshots ?? []).map((each) => ({
      id: each['snapshot-id'],
      madeAt: each['timestamp-ms'],
      parent: each['parent-snapshot-id'],
      isCompaction: each.summary?.operation === 'replace',
    })),
    files: Number(dataFiles) + Number(deleteFiles),
    lastWrite: total ? { parent: last?.['parent-snapshot-id'] ?? null, added: Number(added) } : undefined,
    totals: total ? { records: Number(total), deletes: Number(deletes) } : undefined,
  };
}

/** Whether the present snapshot is that one, or follows it by compactions alone. */
export function isAtSnapshot({ snapshot, snapshots }: Metadata, wanted: string): boolean {
  const byId = new Map(snapshots.map((each) => [each.id, each]));
  let id = snapshot ?? undefined;
  while (id && id !== wanted && byId.get(id)?.isCompaction) id = byId.get(id)?.parent;
  return id === wanted;
}

const columnOf = ({ name, type }: { name: string; type: IcebergType }): Column => ({ name, type: typeOf(type) });

const SCALARS = new Map<string, ColumnType>([
  ['string', 'text'],
  ['long', 'bigint'],
  ...(['boolean', 'int', 'float', 'double', 'binary', 'date', 'timestamp'] as const).map(
    (type): [string, ColumnType] => [type, type],
  ),
]);

function typeOf(type: IcebergType): ColumnType {
  if (typeof type !== 'string') {
    if (type.type === 'list') return { kind: 'array', element: typeOf(type.element) };
    return type.type === 'map'
      ? { kind: 'map', key: typeOf(type.key), value: typeOf(type.value) }
      : { kind: 'struct', fields: type.fields.map(columnOf) };
  }
  const [, precision, scale] = /^decimal\((\d+),\s*(\d+)\)$/.exec(type) ?? [];
  const scalar = precision ? (`decimal(${Number(precision)},${Number(scale)})` as const) : SCALARS.get(type);
  if (!scalar) throw new MillraceError(`A table has a column of the type ${type}, which Millrace does not write.`);
  return scalar;
}
