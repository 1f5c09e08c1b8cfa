import { join } from 'node:path';
import { withTemporaryFolder } from '../base/temporary-folder.ts';
import { Engine } from './engine.ts';
import { engineMemoryMib } from './laptop-memory.ts';
import { Scratch } from './scratch.ts';

/** DuckDB for work that only reads. It writes nothing into the home. */
export interface Reader {
  engine: Engine;
  scratch: Scratch;
}

export function withReader<T>(use: (reader: Reader) => Promise<T>): Promise<T> {
  return withTemporaryFolder((folder) => {
    const engine = new Engine({ spillFolder: join(folder, 'spill'), memoryMib: engineMemoryMib() });
    return use({ engine, scratch: new Scratch(folder) }).finally(() => engine.close());
  });
}
