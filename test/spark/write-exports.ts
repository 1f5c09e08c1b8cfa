import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { exportedRows } from '../support/exports.ts';
import { run } from '../toolchain/cache.ts';
import { installSpark } from '../toolchain/spark.ts';

/** Has real Spark write so many rows into `<folder>/written`. See write-exports.py. */
export function writeExports(folder, count) {
  const { python, env } = installSpark();
  writeFileSync(
    join(folder, 'rows.jsonl'),
    exportedRows(count)
      .map((row) => `${JSON.stringify(row)}\n`)
      .join(''),
  );
  run(python, ['-B', join(import.meta.dirname, 'write-exports.py'), folder], { env });
}
