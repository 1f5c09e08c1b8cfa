import { fullText } from '../../base/errors.ts';
import { counted, withCommas } from '../../base/plurals.ts';
import type { ErasureParameters } from '../erasure/settings.ts';
import { ERASE } from '../erasure/settings.ts';
import type { ShownRun } from './shown-run.ts';
import type { RecordedInput, TableWrite } from './stats.ts';

/** What `--json` prints for a job. Users script against it: add to it, but rename nothing. */
export function reportOf(record: ShownRun) {
  const { runId, job, status, read, accepted, rejected, skipped, sent, undoes, warnings, rows, failure } = record;
  const perTable = rows.length > 0 ? { rows } : {};
  return {
    runId,
    job,
    status,
    read,
    accepted,
    rejected,
    skipped,
    sent,
    ...record.changes,
    replaced: record.replaced,
    undoes,
    imported: record.request.importing?.table,
    ...perTable,
    checks: record.checks,
    expired: record.expired,
    erased: record.erased,
    outOfReach: record.outOfReach,
    unmatched: record.unmatched,
    ...(record.request.dryRun && {
      dryRun: true,
      schemaChanges: record.schemaChanges ?? [],
      rowChanges: record.rowChanges ?? [],
    }),
    warnings,
    error: failure && fullText(failure),
  };
}

/** What kind of run it is, such as `scd2` or `scd2 import`. */
export const titleOf = ({ job, request }: ShownRun) => (request.importing ? `${job} import` : job);

type Timed = Pick<ShownRun, 'startedAt' | 'endedAt'>;

export function durationMsOf({ startedAt, endedAt }: Timed): number | undefined {
  return endedAt === undefined ? undefined : Date.parse(endedAt) - Date.parse(startedAt);
}

export function durationOf(record: Timed): string {
  const milliseconds = durationMsOf(record);
  return milliseconds === undefined ? '' : `${(milliseconds / 1000).toFixed(1)} s`;
}

export const COUNTS = ['read', 'accepted', 'rejected', 'skipped'] as const;

/** A run's counts are recorded when it ends. */
export const hasCounts = ({ status }: Pick<ShownRun, 'status'>) => status !== 'running' && status !== 'stopped';

export function countsOf(record: ShownRun): string {
  if (!hasCounts(record)) return 'no counts yet';
  const counts = COUNTS.map((count) => `${withCommas(record[count])} ${count}`).join(', ');
  if (record.replaced) return `${counts}; ${counted(record.replaced, 'earlier record')} replaced`;
  if (record.sent === undefined) return counts;
  const { inserts = 0, updates = 0, deletes = 0 } = record.changes ?? {};
  const kinds = `${counted(inserts, 'insert')}, ${counted(updates, 'update')}, ${counted(deletes, 'delete')}`;
  // A run that failed may have sent only some of them.
  const areAllSent = record.sent > 0 && record.sent === inserts + updates + deletes;
  const sent = record.request.dryRun ? 'to send' : 'sent';
  return `${counts}; ${counted(record.sent, 'event')} ${sent}${areAllSent ? ` (${kinds})` : ''}`;
}

export const WRITE_COUNTS = ['inserted', 'updated', 'deleted', 'rowCount'] as const;

/** Empty if it is not known. */
export function countOfWrite(write: TableWrite | undefined, count: (typeof WRITE_COUNTS)[number]): string {
  const rows = write?.[count];
  return rows === undefined ? '' : `${write?.isEstimate ? 'about ' : ''}${withCommas(rows)}`;
}

/** Such as: delimited, encoding utf-8, separator ";", header line 1. */
export function readingInWords({ dialect, asOf }: RecordedInput): string {
  const { format = '', ...parts } = dialect ?? {};
  const words = Object.entries(parts).flatMap(([part, value]) => {
    const shown = /^[\w-]+$/.test(String(value)) ? value : JSON.stringify(value);
    return value === undefined ? [] : `${part.replace(/[A-Z]/g, ' $&').toLowerCase()} ${shown}`;
  });
  return [format, ...words, asOf && `as of ${asOf}`].filter(Boolean).join(', ');
}

/** What an erasure's run was asked to do. Undefined for any other run. */
export function erasureInWords({ job, scope, request }: ShownRun): string | undefined {
  if (job !== ERASE) return undefined;
  const { subject, lift }: ErasureParameters = Object(request.settings);
  return lift ? `lifts the suppression of ids of ${subject}` : `erases ids of ${subject} from ${scope}`;
}

export const expiredInWords = ({ rejects, outputs, runs }: NonNullable<ShownRun['expired']>) =>
  `the rejects of ${counted(rejects, 'run')}, ${counted(outputs, 'delivered file')} and ${counted(runs, 'run record')}`;
