import { InputError } from '../../base/errors.ts';
import type { Chunk, Layout } from '../../intake/chunk.ts';
import { sameName } from '../../spark-sql/resolve/names.ts';
import { arrayOf, type Field, isArray, isStruct, type Type } from '../../spark-sql/types.ts';
import { partitionsOf } from '../partitions.ts';
import { csvFiles } from './csv-files.ts';
import type { FileFormat, FileSchema, FileSource } from './file-source.ts';
import { jsonFiles } from './json-files.ts';
import { parquetFiles } from './parquet-files.ts';

const FORMATS: Partial<Record<Layout['format'], FileFormat>> = {
  delimited: csvFiles,
  json: jsonFiles,
  parquet: parquetFiles,
};
const STATED = { csv: csvFiles, json: jsonFiles, parquet: parquetFiles, delta: parquetFiles };

/** How a chunk is read. Throws if its files are not what their source says. */
export function formatOf({ parts: [part] }: Chunk, source: FileSource): FileFormat {
  const format = part && FORMATS[part.layout.format];
  const stated = source.format && STATED[source.format];
  if (format && (!stated || format === stated)) return format;
  const found = format ? `is ${format.name}` : 'holds no table';
  const what = `${found}, but ${source.name} reads ${stated?.name ?? 'tables'}`;
  throw new InputError(`${part?.file.name} ${what}. Move it away, or narrow the path with a glob.`, {
    fileId: part?.file.id,
  });
}

/** What a run has seen of a source. */
export interface Sighting {
  chunks: Chunk[];
  /** For each chunk: what `look` has found. */
  found: unknown[];
  /** Of all its files, even of one without rows. */
  layouts: Layout[];
  /** Its schema in the last run that read it. */
  earlier?: FileSchema;
  /** Its rows are added to earlier ones, so its columns keep their types. */
  continues: boolean;
}

/** A column of a given schema takes its values from a folder if the files lack it. */
export const givenSchema = ({ schema, hints }: FileSource): FileSchema | undefined =>
  schema && { fields: hinted(schema, hints), partitions: [] };

/** The source's columns. Undefined if nothing has shown any yet. */
export async function schemaOfFiles(source: FileSource, sighting: Sighting): Promise<FileSchema | undefined> {
  const { chunks, found, earlier, continues } = sighting;
  const inFolders = partitionsOf(chunks, [], false);
  if (source.schema) return givenSchema(source);

  const formats = new Set(chunks.map((chunk) => formatOf(chunk, source)));
  if (formats.size > 1) {
    const names = Array.from(formats, ({ name }) => name).join(' and ');
    throw new InputError(`${source.path} has ${names} files. Give a folder of one kind, or a glob.`);
  }
  const [format = sighting.layouts.map((layout) => FORMATS[layout.format]).find((each) => each !== jsonFiles)] =
    formats;
  const layouts = sighting.layouts.filter((layout) => FORMATS[layout.format] === format);
  const present = (await format?.fieldsOf(found, layouts, source)) ?? [];
  if (present.length === 0) return earlier && { ...earlier, fields: hinted(earlier.fields, source.hints) };

  const combined = (now: Field[], before: Field[] = [], isTyped = false) =>
    continues && earlier
      ? extended(before, now, { isTyped, isFrozen: source.isFrozen })
      : now.map((field) => settled(field, before));
  const own = combined(present, earlier?.fields, format?.isTyped);
  const partitions = combined(inFolders, earlier?.partitions).filter((field) => !findField(own, field.name));
  const isPartition = (hint: Field) => findField(partitions, hint.name) !== undefined;
  return {
    fields: hinted(
      own,
      source.hints.filter((hint) => !isPartition(hint)),
    ),
    partitions: hinted(partitions, source.hints.filter(isPartition)),
  };
}

const findField = (fields: Field[], name: string) => fields.find((field) => sameName(field.name, name));

/** A field that has only nulls keeps the type that it had, or else is a string. */
function settled(field: Field, earlier: Field[] = []): Field {
  return field.type === 'void' ? { ...field, type: findField(earlier, field.name)?.type ?? 'string' } : field;
}

/** The earlier fields, and then the new ones, at any depth. */
function extended(earlier: Field[], present: Field[], how: { isTyped?: boolean; isFrozen?: boolean }): Field[] {
  function extendedType(before: Type, now: Type): Type {
    if (isStruct(before) && isStruct(now)) return { kind: 'struct', fields: extended(before.fields, now.fields, how) };
    if (isArray(before) && isArray(now)) return arrayOf(extendedType(before.element, now.element));
    return how.isTyped ? now : before;
  }
  const kept = earlier.map((field) => ({
    ...field,
    type: extendedType(field.type, findField(present, field.name)?.type ?? field.type),
  }));
  const added = how.isFrozen ? [] : present.filter(({ name }) => !findField(earlier, name));
  return [...kept, ...added.map((field) => settled(field))];
}

/** A hint for a column that no file has yet adds it. */
function hinted(fields: Field[], hints: Field[]): Field[] {
  const typed = fields.map((field) => ({ ...field, type: findField(hints, field.name)?.type ?? field.type }));
  return [...typed, ...hints.filter(({ name }) => !findField(fields, name))];
}
