import { DuckDBInstance } from '@duckdb/node-api';

/** What DuckDB may take of the machine. */
export interface EngineOptions {
  /** Takes the data that does not fit in memory. Its parent must exist. */
  spillFolder: string;
  memoryMib: number;
}

// On XML, JSON and ids, the other codecs for text take several times as long as zstd. Each codec for numbers costs a
// pass over them, and RLE and ALPRD save next to nothing beside bit-packing and ALP.
const SETTINGS = `SET GLOBAL TimeZone = 'UTC';
  SET disabled_compression_methods = 'dict_fsst,fsst,dictionary,rle,alprd'; SET zstd_min_string_length = 1`;

export async function openInstance({ spillFolder, memoryMib }: EngineOptions): Promise<DuckDBInstance> {
  const instance = await DuckDBInstance.create(':memory:', {
    memory_limit: `${memoryMib}MiB`,
    temp_directory: spillFolder,
    preserve_insertion_order: 'false',
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
  });
  const connection = await instance.connect();
  await connection.run(SETTINGS);
  connection.closeSync();
  return instance;
}
