import { withCommas } from '../../../layers/base/plurals.ts';
import type { ShownRun } from '../../../layers/core/records/shown-run.ts';
import { wasWritten } from '../../../layers/core/records/stats.ts';
import type { KnownWorkflow } from '../run-summary.ts';
import { type Box, boxesOf, failedChecksOf, statusesIn } from './boxes.ts';

/** What one run was to fill, with the rows that each table got and dropped. */
export function runGraph(workflow: KnownWorkflow, run: ShownRun): Box[] {
  if (run.request.importing || run.status === 'skipped') return [];
  return Array.from(statusesIn(run, boxesOf(workflow, run)), ([box, status]) => {
    const isOwn = ({ table }: { table: string }) => box.run !== undefined && box.kind !== 'topic' && table === box.name;
    const counts = run.rows.find(isOwn);
    const isWritten = run.tables.filter(isOwn).some(wasWritten);
    const isTable = box.kind === 'table' && box.run !== undefined;
    const got = isWritten && isTable ? (counts?.written ?? run.writes?.find(isOwn)?.inserted) : undefined;
    const sent = box.kind === 'topic' ? run.sent : undefined;
    const figures = Object.entries({ got, sent, dropped: counts?.rejected || undefined }).flatMap(([word, count]) =>
      count === undefined ? [] : `${word} ${withCommas(count)}`,
    );
    return {
      ...box,
      status: isTable && !isWritten && run.status === 'succeeded' ? 'unchanged' : status,
      rows: figures.join(', '),
      failedChecks: failedChecksOf(box, run),
    };
  });
}
