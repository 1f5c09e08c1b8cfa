import { type Chunk, folderValue } from '../intake/chunk.ts';
import { columnKey } from '../intake/source.ts';
import { partitionText } from '../spark-sql/json-schema/json-view.ts';
import { partitionTypeOf, widerPartitionType } from '../spark-sql/json-schema/partition-types.ts';
import type { Field } from '../spark-sql/types.ts';
import { cast, type Sql, sql } from '../sql/index.ts';

/**
 * The columns that the files' `key=value` folders stand for. An upsert's types take in those of earlier runs. A column
 * that earlier runs had is kept, so that a query still finds it.
 */
export function partitionsOf(chunks: Chunk[], earlier: Field[], isUpsert: boolean): Field[] {
  const present = new Map<string, Field>();
  for (const [name, value] of chunks.flatMap(({ parts }) => parts.flatMap(({ folders }) => folders ?? []))) {
    const known = present.get(columnKey(name)) ?? { name, type: 'void' };
    present.set(columnKey(name), { ...known, type: widerPartitionType(known.type, partitionTypeOf(value)) });
  }
  const before = new Map(earlier.map((field) => [columnKey(field.name), field]));
  return Array.from(new Map([...before, ...present]), ([key, { name, type }]) => ({
    name,
    type: isUpsert || type === 'void' ? widerPartitionType(type, before.get(key)?.type ?? 'void') : type,
  }));
}

/** What a chunk's staged rows must add for `jsonView`. */
export function partitionTexts(chunk: Chunk, partitions: Field[]): Sql[] {
  return partitions.map(({ name }, n) => sql`${cast(folderValue(chunk, name) ?? null, 'text')} AS ${partitionText(n)}`);
}
