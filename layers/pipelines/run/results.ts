import type { WorkArea } from '../../core/workflow/work-area.ts';
import { type QueryResult, queryResults } from '../../queries/results.ts';
import type { ResultAddress } from './plan.ts';
import type { PipelineRun } from './state.ts';

const known = new WeakMap<WorkArea, Promise<QueryResult[]>[]>();

/** The results of an earlier round. A step reads each round's once. */
export function resultsOfRound(run: PipelineRun, round: number): Promise<QueryResult[]> {
  const rounds = known.get(run.work) ?? [];
  known.set(run.work, rounds);
  rounds[round] ??= queryResults(run, round);
  return rounds[round];
}

export async function resultAt(run: PipelineRun, { round, query }: ResultAddress): Promise<QueryResult> {
  const result = (await resultsOfRound(run, round))[query];
  if (!result) throw new TypeError(`Round ${round} has no query ${query}.`);
  return result;
}

export const resultsAt = (run: PipelineRun, addresses: ResultAddress[]) =>
  Promise.all(addresses.map((address) => resultAt(run, address)));
