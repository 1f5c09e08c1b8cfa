import pMap from 'p-map';
import { StillRunning } from './errors.ts';

/*
 * `Promise.all` reports the first failure while the other work goes on. These wait until all work has stopped, so that
 * nothing is still writing when the caller undoes or cleans up.
 */

export async function awaitAll<T>(work: Promise<T>[]): Promise<T[]> {
  const outcomes = await Promise.allSettled(work);
  const errors = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
  // A query that outlasts us has not stopped, so it must be waited for before any failure is acted on.
  if (errors.length > 0) throw errors.find((error) => error instanceof StillRunning) ?? errors[0];
  return Promise.all(work);
}

/** Starts nothing new after the first failure. */
export async function eachAtMost<T>(concurrency: number, items: Iterable<T>, work: (item: T) => Promise<unknown>) {
  const errors: unknown[] = [];
  const attempt = async (item: T) => {
    if (errors.length === 0) await work(item).catch((error) => errors.push(error));
  };
  await pMap(items, attempt, { concurrency });
  if (errors.length > 0) throw errors[0];
}
