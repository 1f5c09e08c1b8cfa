import { withCommas } from '../../layers/base/plurals.ts';
import type { ObjectStore } from '../../layers/core/ports/object-store.ts';
import type { RunRecord } from '../../layers/core/records/run-record.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import type { Job } from '../../layers/job/definition.ts';
import { reasonsOf, rejectRows, someRejects } from '../rejects.ts';
import { dryRunSummary, printOutcome } from './run-summary.ts';
import { tableOf } from './table.ts';

const SHOWN = 10;

/** It shows the rejects too, as they cannot be asked for afterwards. */
export async function printDryRun(record: RunRecord, job: Job, store: ObjectStore, json?: boolean): Promise<void> {
  const found = await withReader(async (reader) => {
    const rejects = await rejectRows(reader, store, record);
    return { reasons: await reasonsOf(reader, rejects, 100), firstRejects: await someRejects(reader, rejects, SHOWN) };
  });
  const rows = found.firstRejects.map(({ file, line, reason, raw }) => [file, String(line ?? ''), reason, raw]);
  const summary = [
    ...dryRunSummary(record, job),
    ...found.reasons.map(({ reason, count }) => `  rejects  ${withCommas(count)}: ${reason}`),
    ...(rows.length > 0 ? ['', tableOf(['file', 'line', 'reason', 'raw'], rows).trimEnd()] : []),
    ...(record.rejected > SHOWN ? ['For all of them, add --rejects FILE.'] : []),
  ];
  await printOutcome(record, summary, json, found);
}
