import { declaredRows } from '../../core/tables/add-columns.ts';
import { isImported, RUN_ID } from '../../core/tables/origin.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { exportDataset } from '../../core/workflow/staged-files.ts';
import { once, perChunk, split } from '../../core/workflow/step.ts';
import type { Workflow } from '../../core/workflow/workflow.ts';
import { name, noRows, type Sql, sameKey, sql } from '../../sql/index.ts';
import { tableOfRun } from '../output.ts';
import { applyChange, listChanges, textColumns } from './document-changes.ts';
import type { Documents } from './documents.ts';

/**
 * The output holds a document for each row of its table that was not imported. So a rollback compares that table before
 * and after it is restored, removes the documents of the rows that are gone, and writes those that are back.
 */
export function documentRollback(documents: Documents<unknown>): Workflow['rollbackSteps'] {
  const ids: Table = { name: 'document_ids', columns: textColumns(documents.id, RUN_ID.name) };

  async function deliveredRows(run: Run): Promise<Sql> {
    const rows = await declaredRows(run.warehouse, tableOfRun(run, documents.table));
    return sql`SELECT * FROM (${rows}) AS documents WHERE NOT ${isImported}`;
  }

  const note = once('note-documents', async (run: Run) => exportDataset(run, ids, await deliveredRows(run)));

  const list = split('list-changed-documents', async (run: Run) => {
    const noted = await run.work.resultOf(note);
    const before = noted ? await run.warehouse.staged(noted) : noRows(ids.columns);
    const kept = await deliveredRows(run);
    const onlyIn = (side: Sql, other: Sql) => sql`
      SELECT * FROM ${side} AS own
      WHERE NOT EXISTS (SELECT 1 FROM ${other} AS other WHERE ${sameKey([documents.id, RUN_ID.name], 'other', 'own')})`;
    const [gone, back] = [onlyIn(before, sql`(${kept})`), onlyIn(sql`(${kept})`, before)];
    const changed = await run.warehouse.select(sql`
      SELECT run_id FROM (${gone}) AS gone UNION SELECT run_id FROM (${back}) AS back ORDER BY 1`);
    const id = name(documents.id);
    return listChanges(run, documents, {
      runIds: changed.map(({ run_id }) => `${run_id}`),
      kept,
      written: (hasOwnFile) => sql`SELECT * FROM (${back}) AS back WHERE ${hasOwnFile}`,
      removed: (hasOwnFile) => sql`
        SELECT ${id} FROM (${gone}) AS gone WHERE ${hasOwnFile}
        EXCEPT
        SELECT ${id} FROM (${back}) AS back WHERE ${hasOwnFile}`,
    });
  });

  return {
    before: [note],
    after: [list, perChunk('change-documents', list, (run: Run, change) => applyChange(run, documents, change))],
  };
}
