import type { Run } from '../../core/workflow/run.ts';
import type { Chunk } from '../../intake/chunk.ts';
import { jsonField, withJsonFields } from '../../intake/read/json-fields.ts';
import { readRecords } from '../../intake/read/read-records.ts';
import { storedType } from '../../queries/output-columns.ts';
import { stagedName } from '../../queries/query.ts';
import { jsonView } from '../../spark-sql/json-schema/json-view.ts';
import { mergeShapes, schemaOf } from '../../spark-sql/json-schema/shape.ts';
import { RECORD_COLUMN } from '../../spark-sql/translate.ts';
import { type Field, readable, type Type } from '../../spark-sql/types.ts';
import { join, name, sql } from '../../sql/index.ts';
import { allJsonRecords, lookAtJson } from '../json-records.ts';
import type { OldRows } from './old-rows.ts';

/** JSON gets the types that `select * from json` would give it. */
export const jsonRows: OldRows<Type, Field[]> = {
  name: 'JSON',

  look: async (run, chunk) => (await lookAtJson(run, chunk)).shape,

  async merge(shapes) {
    const fields = schemaOf(shapes.reduce(mergeShapes, 'void'));
    readable({ kind: 'struct', fields });
    const columns = fields.map(({ name, type }) => ({ name: name.toLowerCase(), type: storedType(type, name) }));
    return { columns, schema: fields };
  },

  async read(run, chunk, fields) {
    const values = fields.map((field, n) => sql`${name('parsed', field.name)} AS ${name(stagedName(n))}`);
    return sql`
      WITH records AS MATERIALIZED (${await allJsonRecords(run, chunk)})
      SELECT ${join([sql`records.record_no, records.part_no, records.line_no, records.reject_reason`, ...values])}
      FROM records
      JOIN (${jsonView(sql`SELECT record_no, json, '' AS file_url FROM records`, fields).rows}) AS parsed
        ON ${name('parsed', RECORD_COLUMN)} = records.record_no`;
  },
};

/** Every top-level field as the text that it was written as. */
export const jsonTexts: OldRows<string[], string[]> = {
  name: 'JSON',

  async look(run, chunk) {
    const keys = await run.engine.rows(
      sql`SELECT DISTINCT unnest(json_keys) AS key FROM (${await withFields(run, chunk)})`,
    );
    return keys.map(({ key }) => `${key}`);
  },

  async merge(found) {
    const keys = [...new Set(found.flat())].sort();
    return { columns: keys.map((key) => ({ name: key || '""', type: 'text' })), schema: keys };
  },

  async read(run, chunk, keys) {
    const fault = sql`
      CASE WHEN NOT is_json_object THEN 'Not a JSON object'
        WHEN list_unique(json_keys) < len(json_keys) THEN 'Two fields differ only in letter case' END`;
    const values = keys.map((key, n) => sql`${jsonField(key)} AS ${name(stagedName(n))}`);
    return sql`
      SELECT ${join([sql`record_no, part_no, line_no, ${fault} AS reject_reason`, ...values])}
      FROM (${await withFields(run, chunk)})`;
  },
};

const withFields = async (run: Run, chunk: Chunk) => withJsonFields(await readRecords(run, chunk), sql`raw`);
