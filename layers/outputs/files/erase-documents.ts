import { groupedBy } from '../../base/groups.ts';
import { type ErasureRun, START } from '../../core/erasure/erasing.ts';
import { IS_REMOVED, type Marker } from '../../core/erasure/rules.ts';
import type { ErasureSettings } from '../../core/erasure/settings.ts';
import { noteErased, noteOutOfReach } from '../../core/records/receipt.ts';
import { isImported, ORIGIN } from '../../core/tables/origin.ts';
import { perChunk, type Step, split } from '../../core/workflow/step.ts';
import { sql } from '../../sql/index.ts';
import { applyChange, type DocumentChange, listChanges } from './document-changes.ts';
import { bundlePrefix, type Documents } from './documents.ts';

/** A change, and the output in which it is made. */
type PlacedChange = DocumentChange & { location: string };

/** Removes the documents of the rows that an erasure removes, wherever their runs delivered them. */
export function documentErasure(documents: Documents<unknown>, marked: Marker): Step<ErasureSettings>[] {
  const inOutput = (run: ErasureRun, location: string) => ({ ...run, output: run.outputAt(location) });

  const list = split('list-erased-documents', async (run: ErasureRun) => {
    const all = await marked(run, { name: documents.table });
    if (!all) return [];
    // A table that format 1 wrote has no origins until it is loaded again.
    const hasOrigins = (await run.warehouse.columnsOf({ name: documents.table, columns: [] }))?.some(
      ({ name }) => name === ORIGIN.name,
    );
    const delivered = sql`SELECT * FROM (${all}) AS marked WHERE NOT ${hasOrigins ? isImported : false}`;
    const outputs = new Map((await run.work.resultOf(START)).loads.map(({ runId, output }) => [runId, output]));
    const hits = await run.warehouse.select(sql`
      SELECT run_id, count(*) AS total FROM (${delivered} AND ${IS_REMOVED}) AS removed GROUP BY run_id ORDER BY
        run_id`);

    const changes: PlacedChange[] = [];
    for (const runs of groupedBy(hits, ({ run_id }) => outputs.get(`${run_id}`) ?? '')) {
      const runIds = runs.map(({ run_id }) => `${run_id}`);
      const location = outputs.get(runIds[0] ?? '');
      if (!location) {
        for (const runId of runIds) noteOutOfReach(run, 'documents', `those of run ${runId}, whose record is gone`);
        continue;
      }
      for (const { total } of runs) noteErased(run, 'documents', location, Number(total));
      noteOutOfReach(run, 'consumers', location);
      if (run.request.dryRun) continue;
      const listed = await listChanges(inOutput(run, location), documents, {
        runIds,
        kept: sql`${delivered} AND NOT ${IS_REMOVED}`,
        removed: (hasOwnFile) => sql`${delivered} AND ${IS_REMOVED} AND ${hasOwnFile}`,
      });
      // A bundle that has been collected, or has expired, is not delivered again.
      const present = await Promise.all(
        runIds.map((runId) => run.outputAt(location).keysStartingWith(bundlePrefix(runId))),
      );
      const wanted = listed.filter((change) => !('bundle' in change) || present.flat().includes(change.bundle));
      changes.push(...wanted.map((change) => ({ ...change, location })));
    }
    return changes;
  });

  const apply = perChunk('erase-documents', list, (run: ErasureRun, change) =>
    applyChange(inOutput(run, change.location), documents, change),
  );
  return [list, apply];
}
