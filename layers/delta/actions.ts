import * as z from 'zod';
import { FileFault } from '../base/file-fault.ts';
import { type ColumnType, columns } from '../sql/index.ts';

/* The parts of a Delta log that we read and write, under the names that Delta's PROTOCOL.md gives them. */

const Texts = z.record(z.string(), z.string().nullable()).nullish();

const DeletionVector = z.object({
  storageType: z.enum(['u', 'i', 'p']),
  pathOrInlineDv: z.string(),
  offset: z.int().nullish(),
  sizeInBytes: z.int(),
  cardinality: z.int(),
});
export type DeletionVector = z.infer<typeof DeletionVector>;

const FileAction = z.object({
  path: z.string(),
  dataChange: z.boolean().nullish(),
  deletionVector: DeletionVector.nullish(),
});

const Remove = FileAction.extend({ deletionTimestamp: z.int().nullish() });
export type Remove = z.infer<typeof Remove>;

const Add = FileAction.extend({
  size: z.int(),
  modificationTime: z.int().nullish(),
  partitionValues: Texts,
  stats: z.string().nullish(),
  tags: Texts,
});
export type Add = z.infer<typeof Add>;

const Features = z.array(z.string()).nullish();

const Protocol = z.object({
  minReaderVersion: z.int(),
  minWriterVersion: z.int().nullish(),
  readerFeatures: Features,
  writerFeatures: Features,
});
export type Protocol = z.infer<typeof Protocol>;

export const MetaData = z.object({
  id: z.string().nullish(),
  name: z.string().nullish(),
  createdTime: z.int().nullish(),
  /** A Databricks pipeline makes a table without it, and writes it in a later commit. */
  schemaString: z.string().nullish(),
  partitionColumns: z.array(z.string()).nullish(),
  configuration: Texts,
});
export type MetaData = z.infer<typeof MetaData>;

/** What we note in each commit of our own. A commit without it is another program's. */
const Notes = z.object({
  /** The table's rows after the commit. They show whether the log has lost an action. */
  rows: z.int(),
  /** The last version that was not a compaction. */
  changedIn: z.int(),
  /** The run that made that version, and when it first wrote the table. */
  run: z.object({ id: z.string(), firstWroteAt: z.int() }).optional(),
  /** The last run that appended rows. */
  appendedBy: z.string().optional(),
  /** `new`: the table has never had contents. `blank`: it has lost them, and its columns came from them. */
  state: z.enum(['new', 'blank']).optional(),
});
export type Notes = z.infer<typeof Notes>;

export const Action = z.object({
  add: Add.nullish(),
  remove: Remove.nullish(),
  protocol: Protocol.nullish(),
  metaData: MetaData.nullish(),
  sidecar: z.object({ path: z.string() }).nullish(),
  commitInfo: z.object({ timestamp: z.int().optional().catch(undefined), millrace: Notes.optional() }).nullish(),
});
export type Action = z.infer<typeof Action>;

const struct = (fields: Record<string, ColumnType>): ColumnType => ({ kind: 'struct', fields: columns(fields) });
const TEXT_LIST: ColumnType = { kind: 'array', element: 'text' };
const TEXT_MAP: ColumnType = { kind: 'map', key: 'text', value: 'text' };

const DELETION_VECTOR = struct({
  storageType: 'text',
  pathOrInlineDv: 'text',
  offset: 'int',
  sizeInBytes: 'int',
  cardinality: 'bigint',
});
const FILE_FIELDS = { path: 'text', dataChange: 'boolean', deletionVector: DELETION_VECTOR } as const;
const ADD_FIELDS = { ...FILE_FIELDS, size: 'bigint', modificationTime: 'bigint', partitionValues: TEXT_MAP } as const;

const TABLE_ACTIONS = {
  protocol: struct({
    minReaderVersion: 'int',
    minWriterVersion: 'int',
    readerFeatures: TEXT_LIST,
    writerFeatures: TEXT_LIST,
  }),
  metaData: struct({
    id: 'text',
    name: 'text',
    createdTime: 'bigint',
    format: struct({ provider: 'text', options: TEXT_MAP }),
    schemaString: 'text',
    partitionColumns: TEXT_LIST,
    configuration: TEXT_MAP,
  }),
  sidecar: struct({ path: 'text' }),
};

/**
 * The actions as the columns of a Parquet checkpoint. A reader leaves out the statistics and the removed files, which
 * may be most of a large one.
 */
export const CHECKPOINT_COLUMNS = {
  reader: columns({ add: struct(ADD_FIELDS), ...TABLE_ACTIONS }),
  writer: columns({
    add: struct({ ...ADD_FIELDS, stats: 'text', tags: TEXT_MAP }),
    remove: struct({ ...FILE_FIELDS, deletionTimestamp: 'bigint' }),
    ...TABLE_ACTIONS,
  }),
};

/** A file is in a table once for each deletion vector that it has had. */
export function keyOf({ path, deletionVector: vector }: Add | Remove): string {
  return JSON.stringify([decodedPath(path), vector?.storageType, vector?.pathOrInlineDv, vector?.offset]);
}

export function decodedPath(uri: string): string {
  try {
    return decodeURIComponent(uri);
  } catch {
    throw damaged(`has the path ${uri} in its log, which is no URI`);
  }
}

/** A table that cannot be read. `what` follows the table's name in a sentence. */
export class TableFault extends FileFault {
  readonly what: string;

  constructor(what: string, advice: string) {
    super(`is a Delta table that ${what}. ${advice}`);
    this.what = what;
  }
}

export const damaged = (what: string) => new TableFault(what, 'Copy the whole table again.');

export const unsupported = (feature: string) =>
  new TableFault(`uses ${feature}, which cannot be read here`, 'Have Spark write it out as Parquet.');

export function parsed<T>(schema: z.ZodType<T>, text: string, where: string): T {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    throw damaged(`has a damaged log in ${where}`);
  }
}
