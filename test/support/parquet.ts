import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { writeParquet } from '../../layers/duckdb/files.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { verbatim } from '../../layers/sql/index.ts';

/** Writes a DuckDB query's rows to a file in the sandbox, and gives its path. */
export async function writeRows(box, name, query) {
  const path = box.path(name);
  mkdirSync(dirname(path), { recursive: true });
  await withReader(({ engine }) => engine.run(writeParquet(verbatim(query), path)));
  return path;
}
