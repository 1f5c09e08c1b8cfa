import type { Run } from '../../core/workflow/run.ts';
import { perChunk, shownAs, split } from '../../core/workflow/step.ts';
import { CHUNKS, inputOf } from '../../intake/steps/run-input.ts';
import { sameKey, sql } from '../../sql/index.ts';
import { storedRows } from '../append/replacement.ts';
import type { Output } from '../output.ts';
import { applyChange, type DocumentChange, listChanges } from './document-changes.ts';
import { bundleName, type Documents, patternOfNames, writeBundle, writeFiles } from './documents.ts';
import { documentErasure } from './erase-documents.ts';
import { documentRollback } from './roll-back-documents.ts';

/** Delivers documents after the commit. A reprocess, a rollback or an erasure withdraws them again. */
export function files<Settings>(documents: Documents<Settings>): Output<Settings> {
  const list = split('list-old-documents', (run: Run<Settings>) => listWithdrawals(run, documents));
  const withdraw = perChunk('withdraw-documents', list, (run: Run, change) => applyChange(run, documents, change));
  const write = perChunk('write-documents', CHUNKS, async (run: Run<Settings>, chunk) => {
    const { settings } = run;
    const rows = await inputOf(run).acceptedOfChunk(documents.from(settings), chunk);
    if (!documents.bundle.isUsed(settings)) return writeFiles(run, documents, rows, documents.render(settings, false));
    const key = bundleName(documents, run.id, chunk.index);
    await writeBundle(run, documents, rows, documents.render(settings, true), key);
  });
  return {
    tables: () => [],
    graph: () => [
      {
        kind: 'documents',
        name: `${documents.extension.toUpperCase()} files`,
        reads: [{ kind: 'table', name: documents.table }],
      },
    ],
    steps: { beforeCommit: [list], afterCommit: [withdraw, shownAs('Writing documents', 12, write)] },
    delivery: {
      folder: documents.folder,
      filePattern: () => patternOfNames(documents),
      rollbackSteps: documentRollback(documents),
    },
    erasure: { steps: (marked) => documentErasure(documents, marked) },
  };
}

/** The documents of the rows that the run replaces. Only the table knows them, so they are listed before the commit. */
async function listWithdrawals<Settings>(
  run: Run<Settings>,
  documents: Documents<Settings>,
): Promise<DocumentChange[]> {
  const { kept, replaced } = await storedRows(run, documents.table);
  if (!replaced) return [];
  const runs = await run.warehouse.select(sql`SELECT DISTINCT run_id FROM (${replaced}) AS replaced ORDER BY 1`);
  const accepted = await inputOf(run).accepted(documents.from(run.settings));
  // The file of a record that is accepted again is overwritten, unless that now goes into a bundle.
  const isRemoved =
    documents.bundle.isUsed(run.settings) ||
    sql`NOT EXISTS (SELECT 1 FROM ${accepted} AS fresh WHERE ${sameKey([documents.id], 'fresh', 'replaced')})`;
  return listChanges(run, documents, {
    runIds: runs.map(({ run_id }) => `${run_id}`),
    kept,
    removed: (hasOwnFile) => sql`SELECT * FROM (${replaced}) AS replaced WHERE ${hasOwnFile} AND ${isRemoved}`,
  });
}
