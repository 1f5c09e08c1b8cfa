import { join } from 'node:path';
import { startHeartbeat } from '../../base/heartbeat.ts';
import type { Runtime } from '../../core/ports/runtime.ts';
import { checkFormat, markFormat } from '../../core/state/format.ts';
import { Engine } from '../../duckdb/engine.ts';
import { FolderStore } from './folder-store.ts';
import { localInputs } from './local-inputs.ts';
import { DuckdbWarehouse } from './warehouse/duckdb-warehouse.ts';

/** With the chunks that JavaScript holds, a run stays under 2 GiB. Past this, DuckDB spills to disk. */
export const ENGINE_MEMORY_MIB = 1024;

export const warehouseFile = (home: string) => join(home, 'warehouse.duckdb');

interface LocalOptions {
  home: string;
  outputFolder: string;
  /** Called when another process has the warehouse's file. */
  onWait?: () => void;
}

/** A laptop: everything lies in one folder, the home. */
export async function openLocalRuntime({
  home,
  outputFolder,
  onWait,
}: LocalOptions): Promise<Runtime & { close(): Promise<void> }> {
  await checkFormat(new FolderStore(home));
  const { driver, scratchFolder, isAlive, stop } = await startHeartbeat(home);
  const store = new FolderStore(home, scratchFolder);
  await markFormat(store);
  const engine = new Engine({ spillFolder: join(scratchFolder, 'spill'), memoryMib: ENGINE_MEMORY_MIB });
  const file = { engine, path: warehouseFile(store.location), onWait };
  return {
    inputs: localInputs([home, outputFolder]),
    store,
    output: new FolderStore(outputFolder, scratchFolder),
    engine,
    scratchFolder,
    openWarehouse: (session) => new DuckdbWarehouse({ file, store, session, scratchFolder }),
    driver,
    isAlive,
    // Here the run record is the notification: the command line prints it.
    notify: async () => {},
    close: () => engine.close().finally(stop),
  };
}
