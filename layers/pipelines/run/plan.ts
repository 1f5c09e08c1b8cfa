import { fullName } from '../../core/tables/table.ts';
import type { Earlier } from '../../core/workflow/checkpoints.ts';
import type { WorkArea } from '../../core/workflow/work-area.ts';
import type { TypedSource } from '../../inference/files/typed-files.ts';
import type { Field } from '../../spark-sql/types.ts';
import type { Input, PipelineTable } from '../pipeline.ts';
import type { TableShape } from '../table-fields.ts';
import { type PipelineRun, START, type Start } from './state.ts';

/** Which of a table's rows a query reads. */
export type Portion =
  | { rows: 'all' }
  /** Those that this run appends. */
  | { rows: 'appended' }
  /** Those that it has gained: in this run, or for another job's table `since` a flow's position. */
  | { rows: 'gained'; since?: string };

/** An input of a query that runs. */
export type PlannedInput = Input & {
  /** The same for all inputs that have the same rows. */
  id: string;
  fields: Field[];
  portion: Portion;
  /** The table that the query runs for, if it adds to that. */
  feeds?: string;
};

export interface PlannedNode {
  node: number;
  text: string;
  inputs: PlannedInput[];
}

/** Where a query's result is staged. */
export interface ResultAddress {
  round: number;
  query: number;
}

/** A table that the run writes. */
export interface PlannedTable extends TableShape {
  /** It has no rows of earlier runs afterwards. */
  isAnew: boolean;
  results: (ResultAddress & { flow: string })[];
}

/** All that a run does, once it knows the columns of its input. */
export interface RunPlan {
  /** The queries of each round, from the first. */
  rounds: PlannedNode[][];
  /** By a node's number. */
  addresses: Record<number, ResultAddress | undefined>;
  tables: Record<string, PlannedTable | undefined>;
  files: Record<string, TypedSource | undefined>;
  /** See the translator's `isLarge`. */
  isLarge: boolean;
}

export const PLAN: Earlier<'once', RunPlan> = { kind: 'once', name: 'check-graph' };

const known = new WeakMap<WorkArea, Promise<RunPlan & { start: Start }>>();

/** A step reads it once, however many queries it has. */
export function planOf({ work }: PipelineRun): Promise<RunPlan & { start: Start }> {
  const read = async () => ({ ...(await work.resultOf(PLAN)), start: await work.resultOf(START) });
  const plan = known.get(work) ?? read();
  known.set(work, plan);
  return plan;
}

/** The tables that the run writes, in the pipeline's order. */
export async function writtenTables(run: PipelineRun): Promise<{ table: PipelineTable; planned: PlannedTable }[]> {
  const { tables } = await planOf(run);
  return run.settings.pipeline.tables.flatMap((table) => {
    const planned = tables[fullName(table)];
    return planned ? { table, planned } : [];
  });
}
