import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { removeIfDead, startHeartbeat } from '../../base/heartbeat.ts';
import type { Runtime } from '../../core/ports/runtime.ts';
import type { Secrets } from '../../core/ports/secrets.ts';
import { checkFormat } from '../../core/state/format.ts';
import { STATE_FILES } from '../../core/state/run-state.ts';
import { Engine } from '../../duckdb/engine.ts';
import { engineMemoryMib } from '../../duckdb/laptop-memory.ts';
import { FolderStore } from './folder-store.ts';
import { localInputs } from './local-inputs.ts';
import { SharedFile } from './warehouse/database-file.ts';
import { DuckdbWarehouse } from './warehouse/duckdb-warehouse.ts';

export const warehouseFile = (home: string) => join(home, 'warehouse.duckdb');

/** Leases, dry runs and staged rows are of no use after a power cut. That a commit has begun is. */
const isTemporary = (key: string) =>
  /^(turns\/.*\/\d+\.json$|dry-runs\/|work\/)/.test(key) && !STATE_FILES.includes(basename(key));

interface LocalOptions {
  home: string;
  outputFolder: string;
  /** See `FolderOptions.umask`. */
  outputUmask?: number;
  secrets: Secrets;
  /** Called when another process has the warehouse's file. */
  onWait?: () => void;
}

/** A laptop: everything lies in one folder, the home. */
export async function openLocalRuntime({
  home,
  outputFolder,
  outputUmask,
  secrets,
  onWait,
}: LocalOptions): Promise<Runtime & { close(): Promise<void> }> {
  await checkFormat(new FolderStore(home));
  const { owner, scratchFolder, stop } = await startHeartbeat(home);
  const draftFolder = join(scratchFolder, 'drafts');
  await mkdir(draftFolder);
  const store = new FolderStore(home, { draftFolder, isTemporary });
  const engine = new Engine({ spillFolder: join(scratchFolder, 'spill'), memoryMib: engineMemoryMib() });
  const file = new SharedFile({ engine, path: warehouseFile(store.location), onWait });
  return {
    inputs: localInputs([home, outputFolder]),
    store,
    output: new FolderStore(outputFolder, { draftFolder, umask: outputUmask }),
    secrets,
    engine,
    scratchFolder,
    openWarehouse: (session) => new DuckdbWarehouse({ file, store, session, scratchFolder }),
    owner,
    // An owner that was only paused must not write again once it has been taken for dead.
    isAlive: async (other) => !(await removeIfDead(home, other)),
    // Here the run record is the notification: the command line prints it.
    notify: async () => {},
    close: () => engine.close().finally(stop),
  };
}
