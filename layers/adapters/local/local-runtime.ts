import { join } from 'node:path';
import { hasHeartbeat, startHeartbeat } from '../../base/heartbeat.ts';
import type { Runtime } from '../../core/ports/runtime.ts';
import type { Secrets } from '../../core/ports/secrets.ts';
import { checkFormat } from '../../core/state/format.ts';
import { Engine } from '../../duckdb/engine.ts';
import { engineMemoryMib } from '../../duckdb/laptop-memory.ts';
import { FolderStore } from './folder-store.ts';
import { localInputs } from './local-inputs.ts';
import { DuckdbWarehouse } from './warehouse/duckdb-warehouse.ts';

export const warehouseFile = (home: string) => join(home, 'warehouse.duckdb');

interface LocalOptions {
  home: string;
  outputFolder: string;
  secrets: Secrets;
  /** Called when another process has the warehouse's file. */
  onWait?: () => void;
}

/** A laptop: everything lies in one folder, the home. */
export async function openLocalRuntime({
  home,
  outputFolder,
  secrets,
  onWait,
}: LocalOptions): Promise<Runtime & { close(): Promise<void> }> {
  await checkFormat(new FolderStore(home));
  const { owner, scratchFolder, stop } = await startHeartbeat(home);
  const store = new FolderStore(home, scratchFolder);
  const engine = new Engine({ spillFolder: join(scratchFolder, 'spill'), memoryMib: engineMemoryMib() });
  const file = { engine, path: warehouseFile(store.location), onWait };
  return {
    inputs: localInputs([home, outputFolder]),
    store,
    output: new FolderStore(outputFolder, scratchFolder),
    secrets,
    engine,
    scratchFolder,
    openWarehouse: (session) => new DuckdbWarehouse({ file, store, session, scratchFolder }),
    owner,
    isAlive: (other) => hasHeartbeat(home, other),
    // Here the run record is the notification: the command line prints it.
    notify: async () => {},
    close: () => engine.close().finally(stop),
  };
}
