import { InputError, LateConfigurationError } from '../../base/errors.ts';
import { fullName } from '../../core/tables/table.ts';
import { split } from '../../core/workflow/step.ts';
import { asIntakeSource } from '../../inference/files/file-source.ts';
import { globMatcher } from '../../intake/globs.ts';
import { findInputs } from '../../intake/steps/find-inputs.ts';
import { type ListedFile, listFiles } from '../../intake/steps/list-files.ts';
import { FILES } from '../../intake/steps/run-input.ts';
import { inBatches } from '../../intake/steps/scan-files.ts';
import type { Input } from '../../intake/table-folders.ts';
import {
  type Flow,
  inputsOfFlow,
  type Pipeline,
  type PipelineSource,
  type PipelineTable,
  placeInWords,
  sourceOf,
} from '../pipeline.ts';
import { type PipelineRun, START, type Start } from './state.ts';

/** Comes before the ledger's id of each file that a table has loaded, and then before that of one of its flows. */
export const prefixOfTable = (table: string) => `stream ${JSON.stringify(table)} `;

export const prefixOfSource = ({ loadedBy }: PipelineSource) =>
  loadedBy && `${prefixOfTable(loadedBy.table)}${JSON.stringify(loadedBy.flow)} `;

/** A table's flows, less those with ONCE that have run. */
export function liveFlows(table: PipelineTable, { states }: Start): Flow[] {
  return table.flows.filter(
    ({ name, isOnce }) => !isOnce || !Object.hasOwn(states[fullName(table)]?.flows ?? {}, name),
  );
}

export function sourcesOfFlow(pipeline: Pipeline, flow: Flow): PipelineSource[] {
  return inputsOfFlow(pipeline, flow).flatMap((input) =>
    input.kind === 'files' ? sourceOf(pipeline, input.source) : [],
  );
}

/** Whether a flow's table is made from all of its input in this run, and so none of that counts as loaded. */
export function readsAll(table: PipelineTable, { states }: Start): boolean {
  return table.mode === 'overwrite' || !states[fullName(table)];
}

/** Lists the files of every flow that may run. */
export const listSources = split(FILES.name, async (run: PipelineRun) => {
  const { pipeline } = run.settings;
  const start = await run.work.resultOf(START);
  const listed = new Map<PipelineSource, ListedFile[]>();
  for (const table of pipeline.tables.filter((each) => start.chosen.includes(fullName(each)))) {
    for (const source of liveFlows(table, start).flatMap((flow) => sourcesOfFlow(pipeline, flow))) {
      if (listed.has(source)) continue;
      const found = (await findFiles(run, source)).map((file) => ({ ...file, source: source.name }));
      const files = await listFiles(run, found, [asIntakeSource(source)], prefixOfSource(source));
      const isForced = !source.isStream || readsAll(table, start);
      listed.set(
        source,
        files.map((file) => ({ ...file, isForced })),
      );
    }
  }
  return inBatches([...listed.values()].flat().map((file, number) => ({ ...file, number })));
});

async function findFiles(run: PipelineRun, source: PipelineSource): Promise<Input[]> {
  const { base, pattern } = source;
  // A bucket has no folders, so there a stream's folder is gone whenever its loaded files have been moved away.
  if (run.inputs.resolve && !(await run.inputs.has(base)))
    throw new LateConfigurationError(
      `${placeInWords(source)}: ${source.name} reads ${base}, which does not exist. If its files are elsewhere, ` +
        'give --path FROM=TO.',
    );
  const request = { ...run.request, paths: [base], root: undefined };
  const found = await findInputs({ ...run, request, stats: { ...run.stats, warnings: [] } });
  const [inPath, inName] = await Promise.all(
    [pattern, source.namePattern].map((glob) => (glob ? globMatcher(glob) : () => true)),
  );
  const files = found.filter(
    ({ relativePath }) => inPath?.(relativePath) && inName?.(relativePath.replace(/.*\//s, '')),
  );
  const loose = source.format === 'delta' && files.find(({ table }) => !table);
  if (loose)
    throw new InputError(`${loose.name} belongs to no Delta table, but ${source.name} reads one.`, {
      fileId: loose.id,
    });
  return files;
}
