import { join } from 'node:path';
import { pythonWith, requireTool } from './cache.ts';

/** A Python that has delta-rs, Polars, pandas and DuckDB. */
export function installDeltaReaders() {
  requireTool('python3', 'Python 3');
  const packages = ['deltalake==1.7.0', 'polars==2.2.0', 'pandas==3.1.2', 'pyarrow==27.0.0', 'duckdb==2.0.1'];
  return { python: join(pythonWith('delta-readers', packages), 'python'), env: { ...process.env, TZ: 'UTC' } };
}
