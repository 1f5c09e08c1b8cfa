import type { Chunk } from '../../layers/intake/chunk.ts';
import { folderValue } from '../../layers/intake/chunk.ts';
import { columnKey } from '../../layers/intake/source.ts';
import { partitionText } from '../../layers/spark-sql/json-schema/json-view.ts';
import { partitionTypeOf, widerPartitionType } from '../../layers/spark-sql/json-schema/partition-types.ts';
import type { Field } from '../../layers/spark-sql/types.ts';
import type { Sql } from '../../layers/sql/sql.ts';
import { cast, sql } from '../../layers/sql/sql.ts';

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
