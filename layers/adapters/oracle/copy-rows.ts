import { createHash } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import type { Run } from '../../core/workflow/run.ts';
import { chunkBytesOf, type Extent } from '../../intake/chunk.ts';
import type { TextRow } from './session.ts';

/** Stores rows in a folder as JSON Lines, a file for each chunk's worth. It holds one batch in memory. */
export async function copyRows(run: Run, names: string[], batches: AsyncIterable<TextRow[]>, folder: string) {
  const keys = names.map((name, n) => `${n === 0 ? '{' : ','}${JSON.stringify(name)}:`);
  const lineOf = (row: TextRow) =>
    `${keys.reduce((line, key, n) => line + key + JSON.stringify(row[n] ?? null), '')}}\n`;
  const hash = createHash('sha256');
  const extents: Omit<Extent, 'firstLine'>[] = [];
  const blank = () => ({ path: run.scratch.file('jsonl'), bytes: 0, records: 0 });
  let file = blank();

  async function store(): Promise<void> {
    const copy = `${folder}${extents.length}.jsonl`;
    await run.files.moveIn(copy, file.path);
    extents.push({ at: { copy }, bytes: file.bytes, records: file.records });
    file = blank();
  }

  for await (const batch of batches) {
    const text = Buffer.from(batch.map(lineOf).join(''));
    hash.update(text);
    await appendFile(file.path, text);
    file.bytes += text.length;
    file.records += batch.length;
    if (file.bytes >= chunkBytesOf(run)) await store();
  }
  if (file.records > 0) await store();
  return { extents, sha256: hash.digest('hex') };
}
