import { ConfigurationError, messageOf } from '../base/errors.ts';
import { exactPath, readParquet, writeParquet } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import { jsonField, withJsonFields } from '../intake/read/json-fields.ts';
import { aliased, join, name, type Sql, sql } from '../sql/index.ts';
import type { TextFile } from './plain-text.ts';
import { FILE } from './side.ts';

const pathsOf = (files: TextFile[]) => sql`[${join(files.map(({ path }) => exactPath(path)))}]`;

/** Reads the rows once, into Parquet. DuckDB's complaint is given with the user's names for the files. */
async function kept({ engine, scratch }: Reader, files: TextFile[], rows: Sql): Promise<Sql> {
  const path = scratch.file('parquet');
  try {
    await engine.run(writeParquet(rows, path));
    return readParquet([path]);
  } catch (cause) {
    const complaint = messageOf(cause);
    const culprit = files.find(({ path }) => complaint.includes(path)) ?? files[0];
    const [gist = ''] = complaint
      .replaceAll(`${culprit?.path}`, `${culprit?.name}`)
      .split(/\s*(?:Possible (?:fixes|solution)|\n\n)/i);
    throw new ConfigurationError(`${culprit?.name} cannot be read. ${gist.replace(/\s+/g, ' ').slice(0, 600)}`, {
      cause,
    });
  }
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
  const fields = await kept(
    reader,
    files,
    sql`SELECT ${name(FILE)}, ${checked} AS json_keys, json_values FROM (${withJsonFields(records, sql`json`)})`,
  );
  const keys = await reader.engine.rows(sql`SELECT DISTINCT unnest(json_keys) AS key FROM ${fields} ORDER BY 1`);
  const texts = keys.map(({ key }): [string, Sql] => [key || '""', jsonField(`${key}`)]);
  return sql`SELECT ${aliased([[FILE, name(FILE)], ...texts])} FROM ${fields}`;
}
