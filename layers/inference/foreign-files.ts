import { InputError } from '../base/errors.ts';
import type { Run } from '../core/workflow/run.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import { join, sql } from '../sql/index.ts';
import { type JsonFinding, stagedJson } from './json-records.ts';

/**
 * Stops the run at a file whose records have none of the fields that the queries read, such as a saved error message.
 * It would give rows of nulls. `fields` are top-level ones.
 */
export async function refuseForeignFiles(run: Run, fields: string[]): Promise<void> {
  if (fields.length === 0) return;
  const wanted = new Set(fields.map((field) => field.toLowerCase()));
  const [chunks, staged] = await Promise.all([inputOf(run).chunks(), inputOf(run).staged<JsonFinding>()]);
  // Nearly every file shows such a field in its first record. Only the others are searched.
  const proved = new Set(
    chunks.flatMap(({ index, parts }) =>
      parts.flatMap(({ file }, n) =>
        staged[index]?.finding?.firstKeys?.[n]?.some((key) => wanted.has(key.toLowerCase())) ? file.id : [],
      ),
    ),
  );
  const suspects: { file: { id: string }; record: number }[] = [];
  for (const chunk of chunks) {
    const { parts } = chunk;
    const unproved = parts.flatMap(({ file }, n) => (proved.has(file.id) ? [] : n));
    if (unproved.length === 0) continue;
    const found = await run.engine.rows(sql`
      SELECT part_no, min(record_no) AS record_no,
        bool_or(list_has_any(list_transform(json_keys(json), lambda key: lower(key)), [${join([...wanted])}])) AS has
      FROM ${await stagedJson(run, chunk)}
      WHERE part_no IN (${join(unproved)})
      GROUP BY part_no
      ORDER BY part_no`);
    for (const { part_no, record_no, has } of found) {
      const file = parts[Number(part_no)]?.file;
      if (file && has === 'true') proved.add(file.id);
      else if (file) suspects.push({ file, record: Number(record_no) });
    }
  }

  const foreign = suspects.find(({ file }) => !proved.has(file.id));
  if (!foreign) return;
  const listed = [...wanted].slice(0, 10).join(', ') + (wanted.size > 10 ? ' and others' : '');
  throw new InputError(
    `The record at ${(await inputOf(run).locate(foreign.record)).place} has none of the fields that the queries read ` +
      `(${listed}), nor has any other in that file. It may be a saved error message. ` +
      'Remove the file, or to load it all the same, give --force.',
    { fileId: foreign.file.id },
  );
}
