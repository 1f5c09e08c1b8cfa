import { checksumOf } from '../../base/checksum.ts';
import { InputError, PermanentError } from '../../base/errors.ts';
import { groupedBy, sumOf } from '../../base/groups.ts';
import type { LedgerEntry } from '../../core/state/ledger.ts';
import { fullName } from '../../core/tables/table.ts';
import type { Earlier } from '../../core/workflow/checkpoints.ts';
import { NOTHING_NEW, once, split } from '../../core/workflow/step.ts';
import { type Chunk, packedBytesOf, recordsIn } from '../../intake/chunk.ts';
import { foldersIn } from '../../intake/folders.ts';
import { packChunks } from '../../intake/steps/pack-chunks.ts';
import { CHUNKS, SCANS, type ScannedFile } from '../../intake/steps/run-input.ts';
import { recordedInput, withContents, withoutParts } from '../../intake/steps/scan-files.ts';
import { readingSettingsOf } from '../../intake/steps/snapshots.ts';
import { withoutPositions } from '../../spark-sql/refusal.ts';
import {
  type Flow,
  type Input,
  inputsOfFlow,
  nodeOf,
  nodesOfFlow,
  type PipelineSettings,
  type PipelineSource,
  type PipelineTable,
  sourceOf,
} from '../pipeline.ts';
import { liveFlows, readsAll, sourcesOfFlow } from './list-files.ts';
import { checkLoadedFiles, isNewFile, loadsOfFiles } from './loaded-files.ts';
import { type FlowState, type PipelineRun, START, type Start } from './state.ts';

/** By table and then by flow: the flows that run, each as the ledger is to keep it. */
export type DueFlows = Record<string, Record<string, FlowState> | undefined>;

export const DUE: Earlier<'once', DueFlows> = { kind: 'once', name: 'plan-flows' };

/** Names an input among a flow's positions. */
export function positionKey(input: Input): string {
  if (input.kind === 'outside') return `outside ${fullName(input.table)}`;
  return `${input.kind} ${input.kind === 'files' ? input.source : input.kind === 'view' ? input.node : input.name}`;
}

function checksumOfFlow({ pipeline, checks = [] }: PipelineSettings, flow: Flow): string {
  const nodes = nodesOfFlow(pipeline, flow).map((number) => nodeOf(pipeline, number));
  const own = checks.filter(({ table }) => nodes.some(({ dataset }) => dataset === table));
  return checksumOf([
    nodes.map(({ text, ansi, columns }) => [withoutPositions(text), ansi, columns]),
    own.map(({ name, expect, onFailure }) => [name, withoutPositions(expect), onFailure]),
    flow.changes,
  ]);
}

/** All that the rows of some files depend on, wherever their folder lies. */
function checksumOfFiles(settings: PipelineSettings, source: PipelineSource, files: ScannedFile[]): string {
  const contents = withoutParts(files).map(({ id, relativePath, sha256, modifiedAt }) => [
    relativePath,
    sha256,
    foldersIn(relativePath),
    source.readsMetadata && [id, modifiedAt],
  ]);
  return checksumOf([contents, readingSettingsOf(settings)]);
}

/** The step that decides which flows have work to do. */
export const planFlows = once(DUE.name, async (run: PipelineRun): Promise<DueFlows> => {
  const { pipeline } = run.settings;
  const start = await run.work.resultOf(START);
  const scanned = groupedBy((await run.work.resultsOf(SCANS)).flat(), ({ source }) => source);
  const bySource = new Map(scanned.map((files) => [files[0]?.source, files]));
  const filesOf = ({ name }: PipelineSource) => bySource.get(name) ?? [];
  let entries: Promise<LedgerEntry[]> | undefined;
  const ledger = () => {
    entries ??= run.history.entries();
    return entries;
  };

  const due: DueFlows = {};
  function positionOf(reader: PipelineTable, input: Input): string {
    if (input.kind === 'outside') return start.pinned[fullName(input.table)]?.position ?? '';
    if (input.kind === 'table') {
      const revision = due[input.name] ? run.id : (start.states[input.name]?.revision ?? '');
      // A stream passes over an erasure, but a table that is worked out anew has to lose what was erased.
      return reader.mode === 'overwrite' ? revision + (start.erasedBy[input.name] ?? '') : revision;
    }
    // Nothing says whether a Glue table has changed.
    if (input.kind !== 'files') return run.id;
    const source = sourceOf(pipeline, input.source);
    return checksumOfFiles(run.settings, source, filesOf(source));
  }
  function hasNews(table: PipelineTable, input: Input, before: FlowState): boolean {
    const was = before.positions[positionKey(input)] ?? '';
    if (input.kind === 'outside') return !start.pinned[fullName(input.table)]?.alike.includes(was);
    const isByLedger = input.kind === 'files' && input.isStream && table.mode !== 'overwrite';
    return isByLedger ? filesOf(sourceOf(pipeline, input.source)).some(isNewFile) : was !== positionOf(table, input);
  }

  for (const table of pipeline.tables.filter((each) => start.chosen.includes(fullName(each)))) {
    const state = start.states[fullName(table)];
    const flows = liveFlows(table, start);
    const sources = [...new Set(flows.flatMap((flow) => sourcesOfFlow(pipeline, flow)))];
    const found = { table, sources: sources.map((source) => ({ source, files: filesOf(source) })) };
    await checkLoadedFiles(run, start, found, ledger);
    if (!run.request.force) checkRenamedFlows(table, start);

    const running = flows.flatMap((flow): [string, FlowState][] => {
      const before = state?.flows[flow.name];
      const inputs = inputsOfFlow(pipeline, flow);
      const checksum = checksumOfFlow(run.settings, flow);
      const isAnew = table.mode === 'overwrite';
      const readsClock = nodesOfFlow(pipeline, flow).some((number) => nodeOf(pipeline, number).readsClock);
      const isDue =
        before?.checksum !== checksum ||
        (isAnew && (run.request.force || readsClock)) ||
        inputs.some((input) => (isAnew || input.isStream) && hasNews(table, input, before));
      if (!isDue) return [];
      if (before && !isAnew) for (const input of inputs) checkInStep(table, input, before, start);
      for (const source of sourcesOfFlow(pipeline, flow)) checkHasFiles(run, source, filesOf(source));
      return [
        [
          flow.name,
          {
            checksum,
            positions: Object.fromEntries(inputs.map((input) => [positionKey(input), positionOf(table, input)])),
          },
        ],
      ];
    });
    const isWritten = running.length > 0 || !state;
    if (isWritten) due[fullName(table)] = Object.fromEntries(running);
    run.loads = run.loads.concat(await loadsOfFiles(start, found, isWritten, ledger));
  }
  return due;
});

/** A flow's position goes by its name, so under a new name it would load everything again. */
function checkRenamedFlows(table: PipelineTable, start: Start): void {
  const stored = start.states[fullName(table)];
  const known = Object.keys(stored?.flows ?? {});
  const gone = known.find((name) => !table.flows.some((flow) => flow.name === name));
  const added = table.flows.find(({ name }) => !known.includes(name));
  if (table.mode !== 'append' || gone === undefined || !added || readsAll(table, start)) return;
  throw new PermanentError(
    `${fullName(table)} has lost its flow ${gone}, and has the new flow ${added.name}. If that is the same one, ` +
      `it would load all its rows twice: give it its old name, or run with --full-refresh ${fullName(table)}. ` +
      'If it is another, give --force.',
    { dataset: fullName(table) },
  );
}

/** A flow gets the new rows of one of the pipeline's tables in the run that writes them, or never. */
function checkInStep(table: PipelineTable, input: Input, before: FlowState, { states }: Start): void {
  const was = before.positions[positionKey(input)];
  if (input.kind !== 'table' || !input.isStream || was === undefined || was === states[input.name]?.revision) return;
  throw new PermanentError(
    `${input.name} has changed without ${fullName(table)}, which streams it. ` +
      `Run with --full-refresh ${fullName(table)}.`,
    { dataset: fullName(table) },
  );
}

/** Files that are all gone are far more often a mistake than the truth. */
function checkHasFiles({ request }: PipelineRun, source: PipelineSource, files: ScannedFile[]): void {
  if (files.length > 0 || source.isStream || source.schema || request.force) return;
  throw new InputError(`${source.name} finds no files at ${source.path}. To take that for no rows, give --force.`);
}

/** The step that packs the files of those flows into chunks. */
export const planChunks = split<PipelineSettings, Chunk>(CHUNKS.name, async (run) => {
  const { pipeline } = run.settings;
  const due = await run.work.resultOf(DUE);
  const flows = pipeline.tables.flatMap((table) => table.flows.filter(({ name }) => due[fullName(table)]?.[name]));
  const wanted = new Set(flows.flatMap((flow) => sourcesOfFlow(pipeline, flow)).map(({ name }) => name));
  const files = (await run.work.resultsOf(SCANS)).flat();
  const read = withContents(files.filter(({ source }) => wanted.has(source)));
  run.stats.inputs = withoutParts(read).map(recordedInput);
  run.stats.unchangedInputs = withoutParts(files).length - run.stats.inputs.length;
  if (Object.keys(due).length === 0) return NOTHING_NEW;

  const bytes = sumOf(read, ({ extents }) => sumOf(extents, (extent) => extent.bytes));
  const chunks = packChunks(read, packedBytesOf(run, bytes));
  run.stats.read = recordsIn(chunks);
  return chunks;
});
