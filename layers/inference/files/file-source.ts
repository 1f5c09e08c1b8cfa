import type { Run } from '../../core/workflow/run.ts';
import type { Chunk, Layout } from '../../intake/chunk.ts';
import type { IntakeSettings, Source } from '../../intake/source.ts';
import type { Field } from '../../spark-sql/types.ts';
import type { Sql } from '../../sql/index.ts';

/** Files that a query reads by their path, as with `read_files`. Their columns are inferred, unless they are given. */
export interface FileSource {
  name: string;
  /** A file or a folder. It may be a glob. */
  path: string;
  /** A glob that a file's own name must match. */
  namePattern?: string;
  /** If it is missing, the files show it. */
  format?: 'csv' | 'json' | 'parquet' | 'delta';
  /** If it is missing, a CSV file has a header, unless its first line does not look like one. */
  hasHeader?: boolean;
  /** Otherwise the columns of CSV and JSON are strings. */
  infersTypes: boolean;
  schema?: Field[];
  /** The types of some columns. */
  hints: Field[];
  /** It gets no further columns once it has some. */
  isFrozen?: boolean;
  /** The column that takes what no other column holds, as JSON. */
  rescuedColumn?: string;
  reading: Partial<IntakeSettings>;
}

/** The columns of a source's files, and those that its `key=value` folders stand for. */
export interface FileSchema {
  fields: Field[];
  partitions: Field[];
}

/** One chunk's records, with their values in the fields' types. */
export interface TypedRecords {
  /** With record_no, part_no, line_no, `reject_reason`, `clues` and `remarks`. */
  rows: Sql;
  /** For each field: its value, and the type that it has. */
  values: { value: Sql; type: Field['type'] }[];
  /** What the values lack of their record, as a JSON object, or NULL. */
  lost: Sql;
  /** Why the record is rejected if that is not kept. It is NULL if the record only has further columns. */
  misfit: Sql;
}

/** How files of one format are read. `Found` is what one chunk says of their columns, and is stored as JSON. */
export interface FileFormat<Found = unknown> {
  name: string;
  /** The fields that are `known` need no type. */
  look(run: Run<IntakeSettings>, chunk: Chunk, source: FileSource, known: Field[] | undefined): Promise<Found>;
  /** A field that has only nulls is `void`. `layouts` are those of all files, even of one without rows. */
  fieldsOf(found: Found[], layouts: Layout[], source: FileSource): Promise<Field[]>;
  /** The files state their types, so no earlier run's are kept in their place. */
  isTyped?: boolean;
  read(
    run: Run<IntakeSettings>,
    chunk: Chunk,
    source: FileSource,
    fields: Field[],
    found: Found,
  ): Promise<TypedRecords>;
}

/** What the reader is to scan the files as. */
export function asIntakeSource({ name, format, hasHeader, schema, reading }: FileSource): Source {
  if (format === 'json') return { kind: 'json', name, reading };
  const lacksHeader = hasHeader === false;
  const named = lacksHeader && schema ? { columns: schema.map((field) => field.name) } : {};
  return {
    kind: 'table',
    name,
    columns: [],
    imported: { ignored: [] },
    lacksHeader,
    reading: { ...reading, ...named },
  };
}
