import type * as z from 'zod';
import type { Erasure } from '../erasure/rules.ts';
import type { RunRequest } from '../records/run-record.ts';
import { fullName, type Table } from '../tables/table.ts';
import type { Connection } from './connection.ts';
import type { GraphNode } from './graph.ts';
import type { KeepDelivered, Platform } from './platform.ts';
import type { Run } from './run.ts';
import type { Step } from './step.ts';
import { NOTHING_NEW, split } from './step.ts';

/**
 * What the executor runs: a job, a rollback, an erasure or maintenance. The command line walks its steps in process,
 * and on AWS its function and state machine do.
 */
export interface Workflow<Settings = unknown> {
  name: string;
  /** If some are repeated in rounds, it has those of the first. */
  steps: Step<Settings>[];
  /** For a workflow whose settings decide on a run's steps, as on how many rounds it has. */
  stepsFor?(settings: Settings): Step<Settings>[];
  /** Every table that a run with these settings may write. */
  tables(settings: Settings): Table[];
  /** Names what a run writes. Runs of one scope share a lease and a ledger, and a table belongs to one scope only. */
  scope(settings: Settings): string;
  /** What a run fills, as the console lists it: tables or a topic. The default is the workflow as a whole. */
  targets?(settings: Settings): string[] | undefined;
  /** What a run with these settings fills, and from what. It leaves out the tables that only Millrace reads. */
  graph?(settings: Settings): GraphNode[];
  /** The old job's tables that it can take over, and the steps of such a run. */
  importing?: { tables(settings: Settings): Table[]; steps: Step<Settings>[] };
  /** Set if a run may be asked to `reprocess` its files: whether that removes what they gave before. */
  reprocesses?: 'replacing' | 'upserting';
  /** The steps that a rollback runs before and after it restores the tables. */
  rollbackSteps?: { before: Step[]; after: Step[] };
  keepDelivered?: KeepDelivered;
  erasure?: Erasure<Settings>;
  /** For a workflow that works on a job's runs: that job, whose records and output it is then given. */
  actsFor?(settings: Settings): string;
  /** The settings that whoever starts a deployed run may give it. */
  parameters?: z.ZodType<Partial<Settings>>;
  /** The parameters that follow from a drop's paths or its time, unless they are given. */
  parametersOf?(settings: Settings, drop: { paths: string[]; time: string }): Partial<Settings>;
  /** The user's systems that a run with these settings may talk to, for the doctor to try. */
  connections?(settings: Settings): Connection[];
  /** The settings that say where a run delivers. A run that finishes an earlier one passes its own on to it. */
  destination?(settings: Settings): object;
  /** The settings that change the data, by which a snapshot counts as new. */
  dataSettings?(settings: Settings): unknown;
}

/** Checks the order and the names of the steps. */
export function checkSteps<Defined extends Workflow>(workflow: Defined): Defined {
  for (const steps of [workflow.steps, workflow.importing?.steps ?? []]) {
    const repeated = steps.find((step, n) => steps.findIndex(({ name }) => name === step.name) !== n);
    if (repeated) throw new TypeError(`${workflow.name} has two steps named ${repeated.name}.`);
    const last = steps.findLastIndex(({ kind }) => kind === 'split');
    if (steps.slice(0, Math.max(last, 0)).some(({ preview }) => preview))
      throw new TypeError(`${workflow.name} must list its chunks before it commits, so that it can be run dry.`);
  }
  return workflow;
}

const NO_WORK = [split('skip-input', async () => NOTHING_NEW)];

/**
 * For a workflow that has the steps of several jobs. In another job's run, this one lists no chunks and does nothing.
 */
export function onlyFor<Settings extends { job: string }>(job: string, step: Step<Settings>): Step<Settings> {
  const isOwn = ({ settings }: Run<Settings>) => settings.job === job;
  if (step.kind === 'perChunk') return step;
  type Given = [Run<Settings>, Platform];
  return step.kind === 'split'
    ? { ...step, execute: async (...given: Given) => (isOwn(given[0]) ? step.execute(...given) : []) }
    : { ...step, execute: async (...given: Given) => isOwn(given[0]) && step.execute(...given) };
}

/** The steps of one run. Without its settings, only the first round is known. */
export function stepsOf(job: Workflow, { importing, settings, onlyFinishes }: Partial<RunRequest>): Step[] {
  if (onlyFinishes) return NO_WORK;
  if (!importing) return (settings !== undefined && job.stepsFor?.(settings)) || job.steps;
  if (!job.importing) throw new TypeError(`The job ${job.name} imports nothing.`);
  return job.importing.steps;
}

/** The full names of the tables that the job can import with these settings. */
export const importableTables = (job: Workflow, settings: unknown) =>
  job.importing?.tables(settings).map(fullName) ?? [];

export const ownsTables = (job: Workflow) => job.steps.some((step) => step.ownsTables);
