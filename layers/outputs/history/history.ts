import type { Output } from '../output.ts';
import { changeEvents } from './change-events.ts';
import { storedDefinition } from './check-metadata.ts';
import { historyWriter } from './commit-history.ts';
import type { HistorySettings } from './definition.ts';
import { historyRules } from './erasure.ts';
import { importOfHistory } from './import/steps.ts';
import { logNameOf, tablesOf } from './tables.ts';

/**
 * Keeps a history of type 1 or 2. Every accepted event goes into a log, and the history of each key that it touches is
 * worked out again from that, so the order in which events arrive makes no difference. Stage them with `stageChanges`.
 * `reading` gives the settings that decide the keys and sequences of a source's events.
 */
export function history<Settings extends HistorySettings>({
  reading,
}: {
  reading(settings: Settings, source: string): unknown;
}): Output<Settings> {
  return {
    ...historyWriter({ ...changeEvents, reading }),
    // Their columns depend on what earlier definitions have left in them.
    tables: ({ table, definition }) =>
      Object.values(tablesOf(table, definition)).map(({ name }) => ({ name, columns: [] })),
    targets: ({ table }) => [table],
    graph: ({ table }, reads) => [{ kind: 'table', name: table, reads, log: logNameOf(table) }],
    reprocesses: 'replacing',
    erasure: {
      rules({ table, definition }, listed) {
        const tables = tablesOf(table, definition);
        return historyRules({ name: table }, listed, ({ warehouse }) => storedDefinition(warehouse, tables));
      },
    },
    importing: { ...importOfHistory, tables: ({ table, definition }) => [tablesOf(table, definition).history] },
  };
}
