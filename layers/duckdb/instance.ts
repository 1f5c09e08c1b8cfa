import { DuckDBInstance } from '@duckdb/node-api';

/** What DuckDB may take of the machine. */
export interface EngineOptions {
  /** Takes the data that does not fit in memory. Its parent must exist. */
  spillFolder: string;
  memoryMib: number;
}

export async function openInstance({ spillFolder, memoryMib }: EngineOptions): Promise<DuckDBInstance> {
  const instance = await DuckDBInstance.create(':memory:', {
    memory_limit: `${memoryMib}MiB`,
    temp_directory: spillFolder,
    preserve_insertion_order: 'false',
    // With these threads, a COPY that fails while they are writing can deadlock in DuckDB 2.0.0.
    async_threads: '0',
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
  });
  const connection = await instance.connect();
  // By default a partitioned write sorts 524,288 rows at a time, which takes over twice the time and the memory.
  await connection.run("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL partitioned_write_flush_threshold = 4096");
  connection.closeSync();
  return instance;
}
