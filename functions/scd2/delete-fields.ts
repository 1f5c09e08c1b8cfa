import * as z from 'zod';
import {
  blockCommit,
  type Counters,
  columnsReadBy,
  hasLoggedValue,
  type Run,
  remember,
} from '../../layers/job/steps.ts';
import type { EventSource, Scd2Settings } from './settings.ts';

/* A misspelt field is null in every event, so a delete condition that reads it would turn each delete into a row. */

/** The positions of the columns that the condition reads, and that this source maps from a field without a default. */
export function deleteFieldsOf({ definition }: Scd2Settings, { mappings }: EventSource): number[] {
  const { deleteCondition, columns } = definition;
  const read = deleteCondition ? columnsReadBy(deleteCondition, columns) : [];
  return mappings.flatMap(({ column, from, fallback }, n) =>
    read.includes(column.name) && from && fallback === undefined ? n : [],
  );
}

/** Count a source's records that could be taken apart, and those that have the nth column's field, even as null. */
export const recordsCounter = ({ name }: EventSource) => `records ${name}`;
export const fieldCounter = ({ name }: EventSource, column: number) => `field ${column} ${name}`;

const SeenFields = z.array(z.string()).optional();

/** Stops the run if no record of a source has ever had such a field. The ledger remembers those that have turned up. */
export async function checkDeleteFields(run: Run<Scd2Settings>, counters: Counters): Promise<void> {
  const { settings, history } = run;
  for (const source of settings.sources.filter((each) => counters[recordsCounter(each)])) {
    const id = `fields ${source.name}`;
    const remembered = SeenFields.parse(await history.memoOf(id));
    const seen = new Set(remembered);
    for (const n of deleteFieldsOf(settings, source)) {
      const { from = [], column } = source.mappings[n] ?? {};
      const field = [from].flat().join(' or ');
      // If the ledger knows nothing of the source, as after a resync, its logged events show what it has had.
      const hasField =
        counters[fieldCounter(source, n)] ||
        seen.has(field) ||
        (!remembered && column && (await hasLoggedValue(run, source.name, column)));
      if (hasField) seen.add(field);
      else {
        blockCommit(
          run,
          `target.delete_condition reads ${column?.name}, but no record of ${source.table} has ever had the field ` +
            `${field}. Correct its source_col, or if only deletes have it, give the mapping a default.`,
        );
      }
    }
    if (seen.size > (remembered?.length ?? 0)) remember(run, id, [...seen]);
  }
}
