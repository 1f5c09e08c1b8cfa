import * as z from 'zod';
import { ConfigurationError, PermanentError } from '../../base/errors.ts';
import { recordsOfScope } from '../records/run-record.ts';
import { Ledger } from '../state/ledger.ts';
import { inspectOpenRun, isUnfinished } from '../state/run-state.ts';
import { checkTableVersions, versionsOf } from '../state/table-versions.ts';
import { withoutOthersTables } from '../tables/ownership.ts';
import { fullName } from '../tables/table.ts';
import { stageTexts } from '../workflow/listed-texts.ts';
import type { Platform } from '../workflow/platform.ts';
import { NOTHING_NEW, type OnceStep, type SplitStep, shownAs } from '../workflow/step.ts';
import { checkSteps, onlyFor, type Workflow } from '../workflow/workflow.ts';
import { blankRuns, listRunsToBlank } from './blank-runs.ts';
import { countRows } from './count-rows.ts';
import { type ErasureRun, erasingFor, START, type Start } from './erasing.ts';
import { addIds, findIds, hashOfId, newHashKey, removeIds } from './id-list.ts';
import { removeCopies } from './remove-copies.ts';
import { readRequest } from './requests.ts';
import { rewriteTables } from './rewrite-tables.ts';
import { IDS, type Marker, type TableRule } from './rules.ts';
import { saveRunIds } from './run-ids.ts';
import { ERASE, type ErasureSettings } from './settings.ts';
import type { Listed } from './subjects.ts';

/*
 * An erasure needs no commit and is never resumed. Each step can be done again from whatever a killed run has left, and
 * the tables by which the subject is found change last.
 */

/** The rules of all of a scope's targets, each table's once. */
export function rulesOf(job: Workflow | undefined, targets: unknown[], listed: Listed): TableRule[] {
  const all = targets.flatMap((settings) => job?.erasure?.rules?.(settings, listed) ?? []);
  const names = all.map(({ table }) => fullName(table));
  return all.filter((_, n) => names.lastIndexOf(names[n] ?? '') === n);
}

function subjectOf({ settings: { subject = '', subjects } }: ErasureRun) {
  const listed = new Map(Object.entries(subjects)).get(subject);
  if (!listed)
    throw new ConfigurationError(`The settings list no subject ${subject}. If it is new, deploy them first.`);
  return { subject, listed };
}

const platformStep = <Result>(
  name: string,
  execute: (run: ErasureRun, platform: Platform) => Promise<Result>,
): OnceStep<ErasureSettings, Result> => ({ kind: 'once', name, execute });

/** All that a run does which only lifts a suppression. It ends as skipped if no id was suppressed. */
const liftSuppression: SplitStep<ErasureSettings, never> = {
  kind: 'split',
  name: 'lift-suppression',
  async execute(run, { store }) {
    const { subject } = subjectOf(run);
    const ids = await readRequest(store, run.settings.request);
    const found = await findIds(store, subject, ids);
    run.stats.unmatched = found.flatMap((isFound, n) => (isFound ? [] : n + 1));
    if (!found.includes(true)) return NOTHING_NEW;
    if (!run.request.dryRun) await removeIds(store, subject, ids);
    return [];
  },
};

/** The job that erases subjects from the tables of these jobs. It takes the lease of the one that writes them. */
export function erasureJob(jobs: Workflow[]): Workflow<ErasureSettings> {
  const declaredRules = (run: ErasureRun) =>
    rulesOf(
      jobs.find(({ name }) => name === run.settings.job),
      run.settings.targets,
      subjectOf(run).listed,
    );

  async function rules(run: ErasureRun): Promise<TableRule[]> {
    const { versions } = await run.work.resultOf(START);
    return declaredRules(run).filter(({ table }) => Object.hasOwn(versions, fullName(table)));
  }

  const marked: Marker = async (run, table) => {
    const erasing = await erasingFor(run, 'delivery');
    const stored = await erasing.rowsOf(table);
    return (
      stored && (await rules(run)).find((rule) => fullName(rule.table) === fullName(table))?.mark?.(stored, erasing)
    );
  };

  const steps = [
    platformStep(START.name, (run, platform) => checkErasure(run, platform, declaredRules(run))),
    platformStep('count-rows', async (run, platform) => countRows(run, platform, await rules(run))),
    platformStep('suppress-ids', suppressIds),
    ...jobs.flatMap(({ name, erasure }) => erasure?.steps?.(marked).map((step) => onlyFor(name, step)) ?? []),
    listRunsToBlank,
    blankRuns,
  ];
  const rewrite = platformStep('rewrite-tables', async (run, platform) =>
    run.request.dryRun ? {} : rewriteTables(run, platform, await rules(run)),
  );
  const remove = platformStep('remove-copies', async (run, platform) =>
    removeCopies(run, platform, await rules(run), await run.work.resultOf(rewrite)),
  );
  const erasing = [...steps, shownAs('Rewriting tables', 60, rewrite), remove];
  const lifting = [liftSuppression];

  return checkSteps<Workflow<ErasureSettings>>({
    name: ERASE,
    scope: ({ scope }) => scope,
    tables: ({ tables }) => tables,
    actsFor: ({ job }) => job,
    parameters: z.strictObject({
      subject: z.string(),
      request: z.string().regex(/^[\w-]+$/),
      lift: z.boolean().optional(),
    }),
    steps: erasing,
    stepsFor: ({ lift }) => (lift ? lifting : erasing),
  });
}

/** Changes nothing but the work area. */
async function checkErasure(run: ErasureRun, platform: Platform, rules: TableRule[]): Promise<Start> {
  const { store, warehouse } = platform;
  const { job, scope, request } = run.settings;
  const ids = await readRequest(store, request);
  const key = newHashKey();
  const lengths = [...new Set(ids.map(({ length }) => length))];
  const copy = await saveRunIds(run, 'ids', key, { lengths, hashes: ids.map((id) => hashOfId(key, id)) });
  await stageTexts(
    run,
    IDS.name,
    ['id', 'ordinal'],
    ids.map((id, n) => [id, String(n + 1)]),
  );

  const left = await inspectOpenRun(store, job, scope);
  if (left && isUnfinished(left.state)) {
    const { runId } = left.open;
    if (!run.request.dryRun)
      throw new PermanentError(
        `Run ${runId} of ${job} is unfinished, and its staged rows may hold the subject. ` +
          `Run ${job} again, or roll that run back, and then repeat the erasure.`,
      );
    run.stats.warnings.push(`A real erasure would first finish run ${runId}, so its figures may differ.`);
  }
  const wanted = rules.flatMap(({ table, mark }) => (mark ? fullName(table) : []));
  const tables = await withoutOthersTables(
    store,
    scope,
    run.tables.filter((table) => wanted.includes(fullName(table))),
  );
  await checkTableVersions(platform, tables, job);
  const loads = await recordsOfScope(store, job, scope, ({ runId, output }) => ({ runId, output }));
  return { versions: await versionsOf(warehouse, tables), copy, loads };
}

/** From here on no load brings the subject in, and no rollback brings it back. */
async function suppressIds(run: ErasureRun, { store, open }: Platform): Promise<void> {
  if (run.request.dryRun) return;
  const { subject, listed } = subjectOf(run);
  await addIds(store, subject, listed, await readRequest(store, run.settings.request));
  const ledger = new Ledger(store, open.scope);
  const { erasedBy } = await ledger.tableStates();
  const tables = Object.keys((await run.work.resultOf(START)).versions).map((table) => [table, run.id]);
  await ledger.updateTableStates({ erasedBy: { ...erasedBy, ...Object.fromEntries(tables) } });
}
