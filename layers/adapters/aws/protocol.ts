import type { Importing } from '../../core/records/run-record.ts';

/*
 * What a job's state machine and its function say to each other. It holds pointers and counts, never a record's value.
 * Users see it as an execution's input and output, so its fields keep their names.
 */

/**
 * An execution's input. `{}` runs the job on its database if it has one, or else on its whole folder in the drop
 * bucket.
 */
export interface ExecutionInput {
  /** The name of the load request that the trigger put in the inbox for this execution. */
  announcement?: string;
  target?: string;
  /** Keys in the drop bucket; a folder ends in a slash. */
  paths?: string[];
  force?: boolean;
  /** Replaces what the paths gave before. */
  reprocess?: boolean;
  /** The first run whose rows are replaced, if the paths were loaded more than once. */
  since?: string;
  /** Takes the tables as they are, and reads all input again. */
  resync?: boolean;
  /** Takes over a table of the old job, from the one path that is given. */
  importing?: Importing;
  /** Loads nothing, but finishes or cleans up whatever the target's last run has left. */
  onlyFinishes?: boolean;
  /** Reports what the run would do, in `dry-runs/` of the data bucket. */
  dryRun?: boolean;
  chunkSizeBytes?: number;
  /** Settings for this run alone, of those that the job allows. */
  parameters?: object;
  /** Makes no run, but tries what the job needs of AWS and of the user's systems. */
  doctor?: boolean;
  /** Given by a schedule. Of the executions with one target and time, only one makes a run. */
  scheduledTime?: string;
}

/** Carried from state to state. */
export interface Progress {
  /** The function does steps on `run`, and the one in the VPC on `connect`. The three that examine are the doctor's. */
  next:
    | ('wait' | 'begin' | 'succeed' | 'fail')
    | ('run' | 'connect' | 'map')
    | ('examine' | 'examine in the VPC' | 'examine a Map');
  /** When the execution started. */
  startedAt: string;
  /** The execution's ARN, which owns its lease. */
  driver: string;
  target: string;
  /** The name of its load request. */
  announcement: string;
  /** A dry run stays out of the inbox, so that it sets off no real one. */
  dryRun?: boolean;
  waitSeconds?: number;
  runId?: string;
  /** How many of the run's steps are known to be done, and the name of the next. */
  stepsDone?: number;
  step?: string;
  /** The Map that is to run the step. All rounds of a step share one. */
  map?: string;
  /** The key of the list of chunks that a Map is to go through. */
  manifest?: string;
  /** What the doctor has found so far. */
  findings?: Finding[];
  /** The last run that this execution ended. */
  report?: { runId: string; status: string; read: number; accepted: number; rejected: number; skipped: number };
  /** The message of the last run that failed. It fails the execution, even if a later run succeeds. */
  failure?: string;
}

/** How one of the doctor's checks went. */
export interface Finding {
  check: string;
  /** Missing if it passed. */
  problem?: { message: string; advice: string };
}

/** The machine's state, once `begin` has replaced the input with it. */
export interface MachineState {
  progress: Progress;
  /** Put there by a Catch. */
  caught?: { Error?: string; Cause?: string };
}

/** The payload with which a state calls the function. */
export type Invocation =
  | { action: 'begin'; driver: string; startedAt: string; input: unknown; progress?: Progress }
  | { action: 'advance' | 'end' | 'examine'; state: MachineState }
  | { action: 'chunk'; driver: string; startedAt: string; runId: string; step: string; index: number };

/** The names of the errors that the function throws, by which the machine decides whether to retry. */
export const ErrorName = {
  permanent: 'PermanentFailure',
  transient: 'TransientFailure',
  stillRunning: 'StillRunning',
};

export const METRICS_NAMESPACE = 'Millrace';
/** Sent when a run ends. */
export type RunMetric =
  | `Runs${'Succeeded' | 'Failed'}`
  | `Records${'Read' | 'Accepted' | 'Rejected' | 'Skipped'}`
  | 'EventsSent'
  | 'RunDuration'
  | 'PeakMemory';
/** Sent by every step, so that a slow run is noticed while it is still going. */
export const RUN_AGE_METRIC = 'RunAge';

export const WAIT_STATE = 'Wait for the lease';
