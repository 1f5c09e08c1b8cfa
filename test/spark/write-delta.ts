import { join } from 'node:path';
import { run } from '../toolchain/cache.ts';
import { installDelta, installSpark } from '../toolchain/spark.ts';

/** Has real Spark write Delta tables of about so many rows into `<folder>/copies`. See write-delta.py. */
export function writeDelta(folder, rows, seed = 1) {
  const { python, env } = installSpark();
  const script = join(import.meta.dirname, 'write-delta.py');
  run(python, ['-B', script, folder, installDelta(), String(rows), String(seed)], { env });
}
