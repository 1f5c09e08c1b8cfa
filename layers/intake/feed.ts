import type { Load } from '../core/state/load.ts';
import type { Connection } from '../core/workflow/connection.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Step } from '../core/workflow/step.ts';
import type { Contents } from './scan/scan-file.ts';

/** A source's rows, copied into the work area. From here on they are read as a file's would be. */
export interface FetchedTable extends Contents {
  source: string;
  /** Its name where it lives. */
  name: string;
  /** The same for the same rows. */
  sha256: string;
  /** Names the moment at which it was read, if its system has such a name. */
  asOf?: string;
  /** What the ledger is to remember of it, if not its name and checksum. */
  loads?: Load[];
}

/** Reads sources where they live, such as in a database. */
export interface Feed<Settings> {
  steps: Step<Settings>[];
  connections(settings: Settings): Connection[];
  /** What those steps fetched. A table with nothing new is left out. */
  fetched(run: Run<Settings>): Promise<FetchedTable[]>;
}

/** A run reads either the paths that it is given or, if there are none, its job's feed. */
export const readsFeed = ({ request }: Run) => request.paths.length === 0;
