// Writes Spark's files in test/fixtures anew: node test/spark/write-outputs.ts
import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../toolchain/cache.ts';
import { installDelta, installSpark } from '../toolchain/spark.ts';
import { writeDelta } from './write-delta.ts';
import { writeExports } from './write-exports.ts';

const { python, env } = installSpark();
const [script, folder] = ['write-outputs.py', '../fixtures/spark-output'].map((path) =>
  join(import.meta.dirname, path),
);
run(python, ['-B', script, folder, installDelta()], { env });

// Each format is kept as one file with a name that does not change.
const temporary = mkdtempSync(join(tmpdir(), 'millrace-exports-'));
writeExports(temporary);
function keep(written, name) {
  const part = readdirSync(join(temporary, written)).find((file) => file.startsWith('part-'));
  cpSync(join(temporary, written, part), join(import.meta.dirname, '../fixtures/exports/spark', name));
}
const formats = ['csv-none', 'csv-bzip2', 'csv-deflate', 'csv-snappy', 'csv-lz4', 'csv-hive', 'parquet-lz4', 'orc'];
for (const format of formats) keep(`written/${format}/t`, format);
for (const codec of ['snappy', 'bzip2', 'lz4']) keep(`customers/${codec}`, `customers-${codec}`);

writeDelta(temporary, 40);
for (const table of ['rewritten', 'vectors', 'mapped']) {
  const kept = join(import.meta.dirname, '../fixtures/delta', table);
  rmSync(kept, { recursive: true, force: true });
  cpSync(join(temporary, 'copies', table), kept, { recursive: true });
}
rmSync(temporary, { recursive: true });
