import { DuckDBInstance } from '@duckdb/node-api';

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
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    // Its default, 4,096, leaves XML and JSON texts to a codec that is three times slower and five times larger.
    zstd_min_string_length: '128',
  });
  const connection = await instance.connect();
  await connection.run("SET GLOBAL TimeZone = 'UTC'");
  connection.closeSync();
  return instance;
}
