import type { Run } from '../core/workflow/run.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import { sql } from '../sql/index.ts';
import { stagedJson } from './json-records.ts';

type Kind = 'list' | 'object';

/**
 * A field that is a list in one record and an object in another is read as text, as in Spark, so a query that looks
 * inside it is refused. This names such a field of the query, with a record of each kind. It is empty if there is none.
 */
export async function describeMixedField(run: Run, query: string): Promise<string> {
  const words = new Set(
    query
      .toLowerCase()
      .match(/`[^`]+`|[\p{L}\p{N}_]+/gu)
      ?.map((word) => word.replaceAll('`', '')),
  );
  const firstRecords = new Map<string, Partial<Record<Kind, number>>>();
  function note(value: unknown, path: string, key: string, record: number): void {
    if (typeof value !== 'object' || value === null) return;
    const kind: Kind = Array.isArray(value) ? 'list' : 'object';
    if (words.has(key.toLowerCase())) firstRecords.set(path, { [kind]: record, ...firstRecords.get(path) });
    for (const [name, inner] of Object.entries(value)) {
      if (kind === 'list') note(inner, `${path}[]`, key, record);
      else note(inner, path ? `${path}.${name}` : name, name, record);
    }
  }

  const input = inputOf(run);
  for (const chunk of await input.chunks()) {
    await run.engine.eachBatch(sql`SELECT record_no, json FROM ${await stagedJson(run, chunk)} ORDER BY 1`, (rows) => {
      for (const { record_no, json } of rows) note(parsedOrNull(`${json}`), '', '', Number(record_no));
    });
    for (const [path, { list, object }] of firstRecords) {
      if (list === undefined || object === undefined) continue;
      const [inList, inObject] = [(await input.locate(list)).place, (await input.locate(object)).place];
      return `The field ${path} is a list at ${inList} and an object at ${inObject}, so it is read as text.`;
    }
  }
  return '';
}

/** DuckDB also takes NaN and Infinity. */
function parsedOrNull(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return null;
  }
}
