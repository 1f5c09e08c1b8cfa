import { listedRule } from '../core/erasure/rules.ts';
import { tableLoadId } from '../core/tables/table.ts';
import type { Run } from '../core/workflow/run.ts';
import { asIntakeSource } from '../inference/files/file-source.ts';
import { stageFiles } from '../inference/files/typed-files.ts';
import type { JobInput } from '../intake/steps/job-input.ts';
import { scanFiles } from '../intake/steps/scan-files.ts';
import { historyRules } from '../outputs/history/erasure.ts';
import type { Output } from '../outputs/output.ts';
import { graphNodesOf } from './graph-nodes.ts';
import type { PipelineSettings } from './pipeline.ts';
import { outsideTablesOf } from './pipeline.ts';
import { checkGraph, lookAtFiles } from './run/check-graph.ts';
import { listSources } from './run/list-files.ts';
import { planOf } from './run/plan.ts';
import { planChunks, planFlows } from './run/plan-flows.ts';
import { keepDroppedRows, reviewRows } from './run/review-rows.ts';
import { stepsOfRound } from './run/rounds.ts';
import type { TableState } from './run/state.ts';
import { readState } from './run/state.ts';
import { previewTables, writeTables } from './run/write-tables.ts';
import { asTable, tablesOfPipeline } from './tables.ts';

const sources = ({ pipeline }: PipelineSettings) => pipeline.sources.map(asIntakeSource);

/** The files that a pipeline's queries name, as far as the flows that have work to do need them. */
export const pipelineFiles: JobInput<PipelineSettings> = {
  load: () => 'new files',
  sources,
  tables: ({ pipeline }) => outsideTablesOf(pipeline).map(({ table }) => table),
  plan: {
    steps: [
      readState,
      listSources,
      scanFiles<PipelineSettings>(({ settings }) => sources(settings)),
      planFlows,
      planChunks,
    ],
    paths: ({ pipeline }) => [...new Set(pipeline.sources.map(({ base }) => base))],
  },
  beforeStage: [lookAtFiles, checkGraph],
  async stage(run, chunk) {
    const typed = (await planOf(run)).files[chunk.source];
    if (!typed) throw new TypeError(`The run has no columns for ${chunk.source}.`);
    return stageFiles(run, chunk, typed, await run.work.resultOfChunk(lookAtFiles, chunk.index));
  },
};

/** A pipeline's tables. Their queries run in rounds, and all are written in the run's one commit. */
export const pipelineTables: Output<PipelineSettings> = {
  tables: ({ pipeline }) => tablesOfPipeline(pipeline),
  targets: ({ pipeline }) => [pipeline.name],
  graph: ({ pipeline }) => graphNodesOf(pipeline),
  rounds: {
    count: ({ pipeline }) => pipeline.tables.reduce((most, { round }) => Math.max(most, round), 1),
    steps: stepsOfRound,
  },
  steps: { beforeCommit: [reviewRows, keepDroppedRows] },
  write: (run, { writer }) => writeTables(run, writer),
  preview: previewTables,
  erasure: {
    rules: ({ pipeline }, listed) =>
      pipeline.tables.flatMap((own) => {
        const table = asTable(own);
        const definitionOf = async ({ history }: Run) =>
          ((await history.memoOf(tableLoadId(table))) as TableState | undefined)?.definition;
        return own.mode === 'history' ? historyRules(table, listed, definitionOf) : listedRule(table, listed);
      }),
  },
};
