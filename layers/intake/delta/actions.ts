import * as z from 'zod';
import { type ColumnType, columns } from '../../sql/index.ts';
import { FileFault } from '../file-fault.ts';

/* The parts of a Delta log that a reader needs, under the names that Delta's PROTOCOL.md gives them. */

const Texts = z.record(z.string(), z.string().nullable()).nullish();

const DeletionVector = z.object({
  storageType: z.enum(['u', 'i', 'p']),
  pathOrInlineDv: z.string(),
  offset: z.int().nullish(),
  sizeInBytes: z.int(),
  cardinality: z.int(),
});
export type DeletionVector = z.infer<typeof DeletionVector>;

const Remove = z.object({
  path: z.string(),
  dataChange: z.boolean().nullish(),
  deletionVector: DeletionVector.nullish(),
});

const Add = Remove.extend({ size: z.int(), modificationTime: z.int().nullish(), partitionValues: Texts });
export type Add = z.infer<typeof Add>;

const Protocol = z.object({ minReaderVersion: z.int(), readerFeatures: z.array(z.string()).nullish() });
export type Protocol = z.infer<typeof Protocol>;

const MetaData = z.object({
  id: z.string().nullish(),
  /** A Databricks pipeline makes a table without it, and writes it in a later commit. */
  schemaString: z.string().nullish(),
  partitionColumns: z.array(z.string()).nullish(),
  configuration: Texts,
});
export type MetaData = z.infer<typeof MetaData>;

export const Action = z.object({
  add: Add.nullish(),
  remove: Remove.nullish(),
  protocol: Protocol.nullish(),
  metaData: MetaData.nullish(),
  sidecar: z.object({ path: z.string() }).nullish(),
});
export type Action = z.infer<typeof Action>;

const struct = (fields: Record<string, ColumnType>): ColumnType => ({ kind: 'struct', fields: columns(fields) });
const TEXT_LIST: ColumnType = { kind: 'array', element: 'text' };
const TEXT_MAP: ColumnType = { kind: 'map', key: 'text', value: 'text' };

/**
 * The same in a Parquet checkpoint. Its statistics are left out, as they may hold a NaN, which JSON has no form for. So
 * are its removals, which are of files that it does not add.
 */
export const CHECKPOINT_COLUMNS = columns({
  add: struct({
    path: 'text',
    size: 'bigint',
    modificationTime: 'bigint',
    partitionValues: TEXT_MAP,
    deletionVector: struct({
      storageType: 'text',
      pathOrInlineDv: 'text',
      offset: 'bigint',
      sizeInBytes: 'bigint',
      cardinality: 'bigint',
    }),
  }),
  protocol: struct({ minReaderVersion: 'int', readerFeatures: TEXT_LIST }),
  metaData: struct({ id: 'text', schemaString: 'text', partitionColumns: TEXT_LIST, configuration: TEXT_MAP }),
  sidecar: struct({ path: 'text' }),
});

/** A file is in a table once for each deletion vector that it has had. */
export function keyOf({ path, deletionVector: vector }: z.infer<typeof Remove>): string {
  return JSON.stringify([decodedPath(path), vector?.storageType, vector?.pathOrInlineDv, vector?.offset]);
}

export function decodedPath(uri: string): string {
  try {
    return decodeURIComponent(uri);
  } catch {
    throw damaged(`has the path ${uri} in its log, which is no URI`);
  }
}

export const damaged = (what: string) => new FileFault(`is a Delta table that ${what}. Copy the whole table again.`);

export const unsupported = (feature: string) =>
  new FileFault(
    `is a Delta table that uses ${feature}, which cannot be read here. Have Spark write it out as Parquet.`,
  );

export function parsed<T>(schema: z.ZodType<T>, text: string, where: string): T {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    throw damaged(`has a damaged log in ${where}`);
  }
}
