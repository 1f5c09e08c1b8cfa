import { ConfigurationError, messageOf } from '../base/errors.ts';
import { exactPath, readParquet, writeParquet } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import { jsonField, withJsonFields } from '../intake/read/json-fields.ts';
import { MAX_RECORD_BYTES } from '../intake/text/records.ts';
import { aliased, join, name, type Sql, sql } from '../sql/sql.ts';
import { type CsvLayout, layoutOf } from './csv-layout.ts';
import type { TextFile } from './plain-text.ts';

/*
 * The jobs' reader looks for given columns and goes on past a bad row. A comparison needs every column, and must stop.
 */

/** The column in which rows carry the path that they were read from. */
export const FILE = 'millrace_file';

export const isJson = ({ top }: TextFile) => /^\s*(\{|\[\s*([{\]]|$))/.test(top.join('\n'));

const pathsOf = (files: TextFile[]) => sql`[${join(files.map(({ path }) => exactPath(path)))}]`;

/** Reads the rows once, into Parquet. DuckDB's complaint is given with the user's names for the files. */
async function kept({ engine, scratch }: Reader, files: TextFile[], readings: Sql[]): Promise<Sql> {
  const complaints: string[] = [];
  for (const rows of readings) {
    const path = scratch.file('parquet');
    try {
      await engine.run(writeParquet(rows, path));
      return readParquet([path]);
    } catch (error) {
      complaints.push(messageOf(error));
    }
  }
  const [complaint = ''] = complaints;
  const culprit = files.find(({ path }) => complaint.includes(path)) ?? files[0];
  const gist = complaint
    .split(/\s*(?:Possible (?:fixes|solution)|\n\n)/i)[0]
    ?.replaceAll(`${culprit?.path}`, `${culprit?.name}`);
  const cause = /state machine/.test(complaint)
    ? 'It mixes kinds of line ends, or has a stray quote. Save it anew.'
    : gist;
  throw new ConfigurationError(`${culprit?.name} cannot be read. ${cause?.replace(/\s+/g, ' ').slice(0, 600)}`);
}

/** Every field as text, with nested ones as JSON. */
export async function jsonRows(reader: Reader, files: TextFile[]): Promise<Sql> {
  const records = sql`
    FROM read_json_objects(${pathsOf(files)}, format = 'auto', filename = ${FILE}, hive_partitioning = false)`;
  const fault = (what: string) => sql`error(${name(FILE)} || ${` has a record ${what}.`})`;
  const checked = sql`
    CASE WHEN NOT is_json_object THEN ${fault('that is not a JSON object')}
      WHEN list_unique(json_keys) < len(json_keys) THEN ${fault('with two fields that differ only in letter case')}
      ELSE json_keys
    END`;
  const fields = await kept(reader, files, [
    sql`SELECT ${name(FILE)}, ${checked} AS json_keys, json_values FROM (${withJsonFields(records, sql`json`)})`,
  ]);
  const keys = await reader.engine.rows(sql`SELECT DISTINCT unnest(json_keys) AS key FROM ${fields} ORDER BY 1`);
  const texts = keys.map(({ key }): [string, Sql] => [key || '""', jsonField(`${key}`)]);
  return sql`SELECT ${aliased([[FILE, name(FILE)], ...texts])} FROM ${fields}`;
}

/** Every field as text. */
export async function csvRows(reader: Reader, files: TextFile[], expected: string[]): Promise<Sql[]> {
  const byLayout = new Map<string, { layout: CsvLayout; files: TextFile[] }>();
  for (const file of files) {
    const layout = layoutOf(file, expected);
    const group = byLayout.get(JSON.stringify(layout)) ?? { layout, files: [] };
    group.files.push(file);
    byLayout.set(JSON.stringify(layout), group);
  }
  const groups: Sql[] = [];
  for (const { layout, files } of byLayout.values()) {
    const types = join(layout.names.map((column) => sql`${column}: 'varchar'`));
    const readings = layout.escapes.map(
      (mark) => sql`
        FROM read_csv(
          ${pathsOf(files)}, auto_detect = false, header = false, skip = ${layout.skip}, columns = {${types}},
          delim = ${layout.separator}, quote = '"', escape = ${mark},
          max_line_size = ${MAX_RECORD_BYTES}, buffer_size = ${2 * MAX_RECORD_BYTES},
          filename = ${FILE}, hive_partitioning = false
        )`,
    );
    groups.push(sql`FROM ${await kept(reader, files, readings)}`);
  }
  return groups;
}
