import { isDeepStrictEqual } from 'node:util';
import { PermanentError } from '../../base/errors.ts';
import { hasRows, type WarehouseReader } from '../../core/ports/warehouse.ts';
import type { Run } from '../../core/workflow/run.ts';
import { once } from '../../core/workflow/step.ts';
import { sameColumns } from '../../sql/columns.ts';
import { sql } from '../../sql/index.ts';
import { changesOfMeaning, continuing } from './changes.ts';
import type { FlatDefinition, HistorySettings } from './definition.ts';
import { type Tables, tablesOf } from './tables.ts';

/** How the metadata stands to the history that is stored. */
export interface MetadataCheck {
  /** What the tables follow so far; missing before the first load. */
  stored?: FlatDefinition;
  /** What they are to follow. */
  definition: FlatDefinition;
  /** The log and the history are written anew, rather than added to. */
  remakes: boolean;
}

/** Compares the metadata with what the history was made by, before any file is read. */
export const checkMetadata = once(
  'check-metadata',
  async ({ settings, warehouse, control, request }: Run<HistorySettings>): Promise<MetadataCheck> => {
    const tables = tablesOf(settings.table, settings.definition);
    warehouse.check(tables.history);
    // If only the definition is lost, a log that has the metadata's columns can be taken to follow the metadata.
    const isLogOurs = request.resync && sameColumns((await warehouse.columnsOf(tables.log)) ?? [], tables.log.columns);
    const stored = await storedDefinition(warehouse, tables, isLogOurs ? settings.definition : undefined);
    if (!stored) return { definition: settings.definition, remakes: true };

    const definition = continuing(stored, settings.definition);
    const changes = settings.rebuild ? [] : changesOfMeaning(stored, definition);
    if (changes.length > 0) {
      throw new PermanentError(
        `The metadata changes what the history in ${settings.table} means: ${changes.join('; ')}. ` +
          'Change it back, load into another target.table_name, or remake the table from its event log with ' +
          '--rebuild (on AWS, start the job with {"parameters": {"rebuild": true}}).',
      );
    }
    // After a partial restore, the history may not be what its log makes.
    const remakes =
      settings.rebuild ||
      request.resync === true ||
      stored.lastWins !== definition.lastWins ||
      !isDeepStrictEqual(stored.columns, definition.columns);
    control.hasWork = remakes;
    return { stored, definition, remakes };
  },
);

export async function storedDefinition(
  warehouse: WarehouseReader,
  tables: Tables,
  ifLost?: FlatDefinition,
): Promise<FlatDefinition | undefined> {
  const query = sql`SELECT definition FROM ${warehouse.table(tables.definition)}`;
  const [stored] = (await warehouse.columnsOf(tables.definition)) ? await warehouse.select(query) : [];
  if (stored?.definition) return JSON.parse(stored.definition);
  if (ifLost) return ifLost;
  for (const table of [tables.history, tables.log]) {
    if (await hasRows(warehouse, table)) {
      throw new PermanentError(
        `${table.name} holds rows that scd2 has no definition for. Choose another target.table_name.`,
      );
    }
  }
  return undefined;
}
