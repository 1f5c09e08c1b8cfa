import { ERASE } from '../../layers/core/erasure/settings.ts';
import { MAINTENANCE } from '../../layers/core/maintenance/settings.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { type RecordedInput, wasWritten } from '../../layers/core/records/stats.ts';
import { planRollback } from '../../layers/core/rollback/plan-rollback.ts';
import { ROLLBACK, type RollbackSettings } from '../../layers/core/rollback/settings.ts';
import type { Workflow } from '../../layers/core/workflow/workflow.ts';
import type { Job } from '../../layers/job/definition.ts';

type Kept =
  'job' | 'runId' | 'scope' | 'status' | 'startedAt' | 'endedAt' | 'read' | 'accepted' | 'rejected' | 'skipped';

/** What makes runs. Only a job can have several entries in an environment. */
export type KnownWorkflow = Workflow & Pick<Job, 'target'>;

/** What the lists show of a run. It is small enough to be kept in memory for every run. */
export interface Summary extends Pick<ShownRun, Kept> {
  rolledBackBy?: string;
  warnings: number;
  /** See `Workflow.targets`. The platform's own runs have those of the loads that they work on. */
  targets: string[];
  /** The same for all loads of one entry of the settings, such as one source table of curate. */
  entry?: string;
  /** Those that it has written. */
  tables: string[];
  /** For a rollback: the run that it was asked to undo, and whether it refused to begin. */
  undoing?: { runId?: string; isRefused: boolean };
  /** Missing if the run lists too many files to keep. */
  files?: RunFiles;
}

/** The files that a run has read, and which of them went into which table. */
export interface RunFiles extends Pick<ShownRun, 'sources'> {
  inputs: Pick<RecordedInput, 'file' | 'source'>[];
  isImport: boolean;
  /** The tables of which it left no earlier row. */
  renewed: string[];
}

const MAX_KEPT_FILES = 20;

export const isPlatformRun = ({ job }: Pick<Summary, 'job'>) => [ROLLBACK, ERASE, MAINTENANCE].includes(job);
export const isStandingLoad = ({ entry, rolledBackBy }: Summary) => entry !== undefined && !rolledBackBy;
export const endedBadly = ({ status }: Pick<Summary, 'status'>) => status === 'failed' || status === 'stopped';

/** Undefined for a record that was edited, or whose settings the workflow no longer understands. */
export function fromSettings<T>({ request }: ShownRun, read: (settings: unknown) => T): T | undefined {
  try {
    return read(request.settings);
  } catch {
    return undefined;
  }
}

export function summaryOf(run: ShownRun, workflow: KnownWorkflow | undefined): Summary {
  const { job, runId, scope, status, startedAt, endedAt, read, accepted, rejected, skipped } = run;
  const targets = fromSettings(run, (settings) => workflow?.targets?.(settings)?.map(String)) ?? [job];
  const entry = JSON.stringify([
    job,
    scope,
    targets,
    fromSettings(run, (settings) => workflow?.target?.(settings).name),
  ]);
  const asked: RollbackSettings = Object(run.request.settings);
  return {
    ...{ job, runId, scope, status, startedAt, endedAt, read, accepted, rejected, skipped },
    warnings: run.warnings.length,
    ...(isPlatformRun(run) ? { targets: [] } : { targets, entry }),
    tables: run.tables.filter(wasWritten).map(({ table }) => table),
    undoing:
      job === ROLLBACK
        ? { runId: asked.run, isRefused: status === 'failed' && run.failedStep === planRollback.name }
        : undefined,
    files: run.inputs.length <= MAX_KEPT_FILES ? filesOf(run) : undefined,
  };
}

export function filesOf({ inputs, sources, request, writes = [] }: ShownRun): RunFiles {
  const renewed = writes.filter(({ inserted, rowCount }) => inserted !== undefined && inserted === rowCount);
  return {
    inputs: inputs.map(({ file, source }) => ({ file, source })),
    sources,
    isImport: request.importing !== undefined,
    renewed: renewed.map(({ table }) => table),
  };
}

/** Files a rollback under the run that it undoes, and an erasure or maintenance under all targets of its scope. */
export function withPlatformTargets(newestFirst: Summary[]): Summary[] {
  const ofScope = new Map<string, Set<string>>();
  for (const { scope, targets } of newestFirst) {
    const known = ofScope.get(scope) ?? new Set();
    ofScope.set(scope, known);
    for (const target of targets) known.add(target);
  }
  const ofRun = new Map<string | undefined, string[]>();
  const resolved = newestFirst.toReversed().map((run) => {
    const targets = isPlatformRun(run)
      ? (ofRun.get(run.undoing?.runId) ?? [...(ofScope.get(run.scope) ?? [])].sort())
      : run.targets;
    ofRun.set(run.runId, targets);
    return targets === run.targets ? run : { ...run, targets };
  });
  return resolved.reverse();
}
