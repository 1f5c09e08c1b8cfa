import pMap from 'p-map';
import { groupedBy } from '../../../layers/base/groups.ts';
import { MAINTENANCE } from '../../../layers/core/maintenance/settings.ts';
import { SMALL_OBJECTS } from '../../../layers/core/ports/object-store.ts';
import { countOfWrite } from '../../../layers/core/records/report.ts';
import type { ShownRun } from '../../../layers/core/records/shown-run.ts';
import type { RunIndex } from '../run-index.ts';
import { endedBadly, isStandingLoad, type Summary } from '../run-summary.ts';
import { type Box, boxesOf, failedChecksOf, statusesIn } from './boxes.ts';

/** All that the jobs of a home fill and read, each as its latest run has defined it. */
export async function homeGraph(index: RunIndex, unfinished: Map<string, ShownRun>): Promise<Box[]> {
  const all = await index.all();
  const records = new Map<Summary, Promise<ShownRun | undefined>>();
  function load(run: Summary | undefined): Promise<ShownRun | undefined> | undefined {
    if (run && !records.has(run)) records.set(run, index.load(run));
    return run && records.get(run);
  }
  // Maintenance makes new versions, but changes no row.
  const lastWriters = lastWritersOf(all.filter(({ job }) => job !== MAINTENANCE));
  const lastLoads = lastWritersOf(all.filter(isStandingLoad));

  async function boxesOfEntry(runs: Summary[]): Promise<Box[]> {
    const last = await load(runs.find(({ status }) => status !== 'skipped') ?? runs[0]);
    if (!last) return [];
    const loaded = await load(runs.find(({ status, files }) => status === 'succeeded' && !files?.isImport));
    const boxes = boxesOf(index.workflowOf(last), last, loaded);
    const described = Array.from(statusesIn(last, boxes), async ([box, status]) => {
      const isOwnTable = box.kind === 'table' && box.run !== undefined;
      // A run that gives a table no rows checks none.
      const checked = isOwnTable && !endedBadly(last) ? await load(lastLoads.get(box.name)) : last;
      return { ...box, status, failedChecks: failedChecksOf(box, checked) };
    });
    return Promise.all(described);
  }

  async function withRows(box: Box): Promise<Box> {
    if (box.kind !== 'table') return box;
    if (unfinished.has(box.name)) return { ...box, rows: 'rows unknown' };
    const write = (await load(lastWriters.get(box.name)))?.writes?.find(({ table }) => table === box.name);
    const count = countOfWrite(write, 'rowCount');
    return { ...box, rows: count && `${count} ${count === '1' ? 'row' : 'rows'}` };
  }

  const entries = groupedBy(
    all.filter(({ entry }) => entry),
    ({ entry = '' }) => entry,
  );
  const found = (await pMap(entries, boxesOfEntry, SMALL_OBJECTS)).flat();
  return pMap(groupedBy(found, ({ id }) => id).flatMap(merged), withRows, SMALL_OBJECTS);
}

function lastWritersOf(newestFirst: Summary[]): Map<string, Summary> {
  return new Map(newestFirst.toReversed().flatMap((run) => run.tables.map((table) => [table, run] as const)));
}

/** Several entries may write one table, and others read it. A failed entry describes it, or else the newest. */
function merged(copies: Box[]): Box[] {
  const own = copies.filter(({ run }) => run);
  const first = own.find(({ run }) => run && endedBadly(run)) ?? own[0] ?? copies[0];
  const queries = [...new Set(own.flatMap(({ queries = [] }) => queries))];
  return first ? [{ ...first, queries, reads: [...new Set(copies.flatMap(({ reads }) => reads))] }] : [];
}
