import { awaitAll } from '../base/concurrency.ts';
import { reviewChecks } from '../checks/review-checks.ts';
import { commit } from '../core/commit/commit.ts';
import { type NodeAddress, tableAddress } from '../core/workflow/graph.ts';
import type { Run } from '../core/workflow/run.ts';
import { type Step, shownAs } from '../core/workflow/step.ts';
import { checkSteps } from '../core/workflow/workflow.ts';
import type { Chunk } from '../intake/chunk.ts';
import { sumOfCounters } from '../intake/steps/counters.ts';
import type { JobInput, JobSettings, Staging } from '../intake/steps/job-input.ts';
import { planChunks } from '../intake/steps/plan-chunks.ts';
import { dataSettingsOf } from '../intake/steps/snapshots.ts';
import { stageChunks } from '../intake/steps/stage-chunks.ts';
import { validateRecords } from '../intake/steps/validate-records.ts';
import { checkFlags } from '../options/check-options.ts';
import { intakeFlags } from '../options/intake-options.ts';
import type { Flow, Output, Phases } from '../outputs/output.ts';
import type { Queries } from '../queries/query.ts';
import { queryStage } from '../queries/query-stage.ts';
import { queryResults, rejectsOfQueries } from '../queries/results.ts';
import type { Argument, DropRule, Job, JobDefinition } from './definition.ts';
import { JobParameters } from './options.ts';

const PATHS: Argument = { usage: '<path...>', description: 'files, or folders of them' };

/** Gives a job its steps, command, dry run, rejects, reprocessing, import, rollback, erasure and state machine. */
export function defineJob<Options, Settings extends JobSettings>(
  definition: JobDefinition<Options, NoInfer<Settings>> & Pick<JobDefinition<Options, Settings>, 'settings'>,
): Job<Settings> {
  const { name, input, outputs, command = {}, access, targets } = definition;
  const first = <Key extends keyof Output<Settings>>(key: Key) => outputs.find((output) => output[key])?.[key];
  const delivery = first('delivery');
  const importing = first('importing');
  const reading = intakeFlags.filter(
    ({ usage }) => command.readingFlags?.some((flag) => usage.startsWith(flag)) ?? true,
  );
  return checkSteps({
    scope: () => name,
    parameters: JobParameters.transform((given) => given as Partial<Settings>),
    limits: { slowMinutes: 60, stopMinutes: 360 },
    ...delivery,
    ...definition,
    command: { arguments: [PATHS], ...command, flags: [...(command.flags ?? []), ...checkFlags, ...reading] },
    steps: stepsOfFlow(definition),
    stepsFor: stepsWithRounds(definition),
    tables: (settings) => outputs.flatMap((output) => output.tables(settings)),
    targets: targets ?? first('targets'),
    graph: (settings) => outputs.flatMap((output) => output.graph(settings, inputAddresses(input, settings))),
    reprocesses: first('reprocesses'),
    importing: importing && { tables: importing.tables, steps: stepsOfFlow(importing) },
    erasure: {
      rules: (settings, listed) => outputs.flatMap(({ erasure }) => erasure?.rules?.(settings, listed) ?? []),
      steps: (marked) => outputs.flatMap(({ erasure }) => erasure?.steps?.(marked) ?? []),
    },
    delivery,
    dataSettings: (settings) => dataSettingsOf(input, settings),
    connections: (settings) => [
      ...(delivery?.connections?.(settings) ?? []),
      ...(input.feed?.connections(settings) ?? []),
    ],
    access: (settings) => ({ ...delivery?.access?.(settings), ...access?.(settings) }),
    reads: (settings) => input.tables?.(settings) ?? [],
    hasFeed: (settings) => input.tables !== undefined || (input.feed?.connections(settings).length ?? 0) > 0,
    drop: (settings) => dropRuleOf(input, settings),
  });
}

/** A job that reads tables has a source for each. */
function inputAddresses<Settings>(input: JobInput<Settings>, settings: Settings): NodeAddress[] {
  return (
    input.tables?.(settings).map(tableAddress) ?? input.sources(settings).map(({ name }) => ({ kind: 'source', name }))
  );
}

/** A snapshot of several tables is complete only when its marker arrives. */
function dropRuleOf<Settings>(input: JobInput<Settings>, settings: Settings): DropRule {
  if (input.tables) return { startsOn: 'files at', paths: input.plan?.paths(settings) ?? [] };
  const tables = input
    .sources(settings)
    .flatMap((source) => (source.kind === 'table' ? [source.name, ...(source.aliases ?? [])] : []));
  if (input.load(settings) === 'new files') return { startsOn: 'each file', ...(tables.length > 0 && { tables }) };
  return tables.length > 0 ? { startsOn: '_SUCCESS', tableFolders: tables } : { startsOn: 'any file' };
}

function stepsWithRounds<Settings extends JobSettings>(flow: Flow<Settings>): Job<Settings>['stepsFor'] {
  const rounds = flow.outputs.find((output) => output.rounds)?.rounds;
  if (!rounds) return undefined;
  // The executor knows a step by its identity.
  const known = new Map<number, Step<Settings>[]>();
  return (settings) => {
    const count = rounds.count(settings);
    const steps = known.get(count) ?? stepsOfFlow(flow, count);
    known.set(count, steps);
    return steps;
  };
}

/** The order of every run: read, validate, commit and deliver, with the queries before or after the validation. */
function stepsOfFlow<Settings extends JobSettings>(
  { input, steps, outputs }: Flow<Settings>,
  roundCount = 1,
): Step<Settings>[] {
  const rounds = outputs.find((output) => output.rounds)?.rounds;
  const phase = (name: keyof Phases<Settings>) =>
    [steps, ...outputs.map((output) => output.steps)].flatMap((each) => each?.[name] ?? []);
  const queries = outputs.find((output) => output.queries)?.queries;
  const queriesOn = (rows: Queries<Settings>['runOn']) => (queries?.runOn === rows ? queryStage(queries) : []);
  const checksResults = queries?.runOn === 'raw records';
  const validation = validateRecords(input, {
    rejects: async (run) => (checksResults ? rejectsOfQueries(run) : []),
    async review(run, counters) {
      if (!rounds) reviewChecks(run, checksResults ? sumOfCounters(await queryResults(run)) : counters);
    },
  });
  async function stage(run: Run<Settings>, chunk: Chunk): Promise<Staging> {
    let staging = await input.stage(run, chunk);
    for (const { suppress } of outputs) staging = (await suppress?.(run, staging)) ?? staging;
    return staging;
  }
  const writeTables = commit<Settings>(
    'write-tables',
    async (run, given) => {
      for (const output of outputs) await output.write?.(run, given);
    },
    async (run, counts) => (await awaitAll(outputs.map(async (output) => output.preview?.(run, counts) ?? []))).flat(),
  );
  return [
    ...phase('beforeRead'),
    ...(input.plan?.steps ?? planChunks(input, outputs.find(({ isOutdated }) => isOutdated)?.isOutdated)),
    ...(input.beforeStage ?? []),
    ...stageChunks({ ...input, stage }),
    ...phase('afterRead'),
    ...queriesOn('raw records'),
    ...validation,
    ...phase('afterValidate'),
    ...queriesOn('validated rows'),
    ...Array.from({ length: roundCount }, (_, n) => rounds?.steps(n + 1) ?? []).flat(),
    ...phase('beforeCommit'),
    shownAs('Writing tables', 30, writeTables),
    ...phase('afterCommit'),
  ];
}
