import { type Chunk, kindOf, type Part } from '../chunk.ts';
import type { Contents } from '../scan/scan-file.ts';
import type { AssignedFile } from './assign-files.ts';

const MAX_FILES = 500;

/** Groups neighbours until a group reaches the size, holds too many, or meets an item of another kind. */
export function pack<T>(items: T[], sizeBytes: number, measure: (item: T) => { bytes: number; kind?: string }): T[][] {
  const groups: { items: T[]; bytes: number; kind?: string }[] = [];
  for (const item of items) {
    const { bytes, kind } = measure(item);
    const last = groups.at(-1);
    if (last && last.kind === kind && last.bytes + bytes <= sizeBytes && last.items.length < MAX_FILES) {
      last.items.push(item);
      last.bytes += bytes;
    } else groups.push({ items: [item], bytes, kind });
  }
  return groups.map((group) => group.items);
}

/** Numbers the records of all files, and fills chunks with them in that order. */
export function packChunks(files: (AssignedFile & Contents)[], sizeBytes: number): Chunk[] {
  let records = 0;
  const firstRecords = new Map<string, number>();
  const parts = files.flatMap(({ id, name, size, modifiedAt, source, layout, folders, extents }) =>
    extents.map((extent) => {
      const key = JSON.stringify([source, id]);
      if (!firstRecords.has(key)) firstRecords.set(key, records);
      const recordsBefore = records - (firstRecords.get(key) ?? 0);
      const file = { id, name, size, modifiedAt };
      const part: Part = { ...extent, file, layout, folders, firstRecord: records, recordsBefore };
      records += extent.records;
      return { source, part };
    }),
  );
  const groups = pack(parts, sizeBytes, ({ source, part }) => ({
    bytes: part.bytes,
    kind: source + kindOf(part.layout),
  }));
  return groups.map((group, index) => ({
    index,
    source: group[0]?.source ?? '',
    parts: group.map(({ part }) => part),
  }));
}
