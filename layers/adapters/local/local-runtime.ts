import { mkdir } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { removeIfDead, startHeartbeat } from '../../base/heartbeat.ts';
import { migrateHome } from '../../core/migrations/warehouse-file/migrate-home.ts';
import { unmigratedTables } from '../../core/migrations/warehouse-file/unmigrated.ts';
import type { ObjectStore } from '../../core/ports/object-store.ts';
import type { Runtime } from '../../core/ports/runtime.ts';
import type { Secrets } from '../../core/ports/secrets.ts';
import type { Session, Warehouse } from '../../core/ports/warehouse.ts';
import { checkFormat } from '../../core/state/format.ts';
import { STATE_FILES } from '../../core/state/run-state.ts';
import { Engine } from '../../duckdb/engine.ts';
import { engineMemoryMib } from '../../duckdb/laptop-memory.ts';
import { Scratch } from '../../duckdb/scratch.ts';
import { FolderStore } from './folder-store.ts';
import { localInputs } from './local-inputs.ts';
import { DeltaWarehouse } from './warehouse/delta-warehouse.ts';
import { HomeTables } from './warehouse/home-tables.ts';
import type { KnownSnapshots } from './warehouse/open-tables.ts';

/** Leases, dry runs and staged rows are of no use after a power cut. That a commit has begun is. */
const isTemporary = (key: string) =>
  /^(turns\/.*\/\d+\.json$|dry-runs\/|work\/)/.test(key) && !STATE_FILES.includes(basename(key));

interface LocalOptions {
  home: string;
  outputFolder: string;
  /** For the files that are delivered outside the home, which others are meant to read. See `FolderOptions.umask`. */
  outputUmask?: number;
  secrets: Secrets;
  /** A dry run leaves the tables of an earlier release where they are. */
  dryRun?: boolean;
  /** Hears what keeps the runtime from opening at once. */
  onNotice?: (text: string) => void;
}

/** A laptop's runtime. Its warehouses write through the home's store, unless they are given a stand-in for it. */
export interface LocalRuntime extends Runtime {
  openWarehouse(session: Session, store?: ObjectStore): Warehouse;
  close(): Promise<void>;
}

/** A laptop: everything lies in one folder, the home. */
export async function openLocalRuntime({
  home,
  outputFolder,
  outputUmask,
  secrets,
  dryRun,
  onNotice,
}: LocalOptions): Promise<LocalRuntime> {
  await checkFormat(new FolderStore(home));
  const { owner, scratchFolder, stop } = await startHeartbeat(home);
  const draftFolder = join(scratchFolder, 'drafts');
  await mkdir(draftFolder);
  const store = new FolderStore(home, { draftFolder, isTemporary });
  const engine = new Engine({ spillFolder: join(scratchFolder, 'spill'), memoryMib: engineMemoryMib() });
  const copies = new FolderStore(join(scratchFolder, 'migration'));
  const migrating = { home: store, copies, reader: { engine, scratch: new Scratch(scratchFolder) }, onNotice };
  const unmigrated = dryRun ? unmigratedTables(migrating) : undefined;
  const known: KnownSnapshots = new Map();
  function outputAt(folder: string): FolderStore {
    const isInHome = `${resolve(folder)}${sep}`.startsWith(store.location + sep);
    return new FolderStore(folder, { draftFolder, umask: isInHome ? undefined : outputUmask });
  }
  const runtime: LocalRuntime = {
    inputs: localInputs([home, outputFolder]),
    store,
    output: outputAt(outputFolder),
    outputAt,
    secrets,
    engine,
    scratchFolder,
    openWarehouse: (session, through = store) =>
      new DeltaWarehouse({ tables: new HomeTables(through, unmigrated), known, engine, store, session, scratchFolder }),
    owner,
    // An owner that was only paused must not write again once it has been taken for dead.
    isAlive: async (other) => !(await removeIfDead(home, other)),
    // Here the run record is the notification: the command line prints it.
    notify: async () => {},
    close: () => engine.close().finally(stop),
  };
  if (dryRun) return runtime;
  await migrateHome(runtime, migrating).catch((error) => runtime.close().then(() => Promise.reject(error)));
  return runtime;
}
