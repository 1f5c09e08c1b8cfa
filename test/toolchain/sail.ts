import { join } from 'node:path';
import { pythonWith, requireTool } from './cache.ts';

/** A Python that has Sail and Spark's client, which cannot share an environment with PySpark. */
export function installSail() {
  requireTool('python3', 'Python 3');
  const python = join(pythonWith('sail', ['pysail==0.7.2', 'pyspark-client==4.2.0', 'pandas<3']), 'python');
  return { python, env: { ...process.env, TZ: 'UTC', LC_ALL: 'C.UTF-8' } };
}
