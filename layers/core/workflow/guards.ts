import { counted, withCommas } from '../../base/plurals.ts';
import type { CheckResult } from '../records/stats.ts';
import type { Run } from './run.ts';

/** A number of things, or a share of them such as `2.5%`. */
export type Limit = number | string;

export function isOver(limit: Limit, count: number, whole: number): boolean {
  if (typeof limit === 'number') return count > limit;
  // In whole numbers, so that a count which is exactly at the limit is never taken to be past it.
  const [units = '', fraction = ''] = limit.replace('%', '').split('.');
  return BigInt(count) * 100n * 10n ** BigInt(fraction.length) > BigInt(units + fraction) * BigInt(whole);
}

/** Fails the run before it writes or publishes. The steps until then still run, so that its rejects are kept. */
export function blockCommit({ control }: Pick<Run, 'control'>, reason: string): void {
  control.blockers.push(reason);
}

/** Below this many records, a high share of rejects says little about the feed. */
const FEW_RECORDS = 20;

/** Blocks the commit if more records are rejected than the limit allows. By default that is half of them. */
export function limitRejects(
  run: Pick<Run, 'stats' | 'control'>,
  limit: Limit | undefined,
  rejected: number,
  read: number,
): void {
  const outcome = `The run rejected ${rejected} of ${counted(read, 'record')}`;
  if (limit !== undefined) {
    if (isOver(limit, rejected, read)) blockCommit(run, `${outcome}, and maxRejected is ${limit}.`);
  } else if (read >= FEW_RECORDS && isOver('50%', rejected, read)) {
    blockCommit(run, `${outcome}, which is more than half. To load the rest, raise maxRejected (--max-rejected 100%).`);
  } else if (rejected > 0 && rejected === read) {
    run.stats.warnings.push(
      `No record was accepted, and ${rejected} rejected. To make such a run fail, set maxRejected (--max-rejected).`,
    );
  }
}

/** Blocks the commit if a load would delete more than the limit allows. By default that is both 10 and 10%. */
export function limitDeletes(
  run: Pick<Run, 'stats' | 'control'>,
  limit: Limit | undefined,
  deleted: number,
  known: number,
  what: string,
): void {
  const limits = limit === undefined ? [10, '10%'] : [limit];
  if (!limits.every((each) => isOver(each, deleted, known))) return;
  blockCommit(
    run,
    `The run would delete ${deleted} of ${withCommas(known)} ${what}, and maxDeleted is ${limit ?? '10%'}. ` +
      'The extract may be incomplete. If they are really gone, run it with a higher --max-deleted.',
  );
}

/** A rule of the user's own for the rows of one table. */
export interface Check extends Omit<CheckResult, 'failed'> {
  /** A Spark SQL condition. A row meets it only if it is true. */
  expect: string;
  /** Where it was written, for a message. */
  place: string;
}

/** The settings that every job has for its checks. */
export interface CheckSettings {
  checks?: Check[];
  maxRejected?: Limit;
}
