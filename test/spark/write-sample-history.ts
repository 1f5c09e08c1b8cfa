// Writes events/old-tables/policy_history/ anew, from the CSV file beside it: node test/spark/write-sample-history.ts
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundled } from '../../layers/base/bundled.ts';
import { run } from '../toolchain/cache.ts';
import { installDelta, installSpark } from '../toolchain/spark.ts';

const folder = bundled('events/old-tables/policy_history');
const { python, env } = installSpark();
rmSync(folder, { recursive: true, force: true });
run(python, ['-B', join(import.meta.dirname, 'write-sample-history.py'), `${folder}.csv`, folder, installDelta()], {
  env,
});
