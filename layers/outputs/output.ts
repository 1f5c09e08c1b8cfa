import type { Commit } from '../core/commit/commit.ts';
import type { Counts } from '../core/records/stats.ts';
import { fullName, type Table } from '../core/tables/table.ts';
import type { GraphNode, NodeAddress } from '../core/workflow/graph.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Step } from '../core/workflow/step.ts';
import type { Workflow } from '../core/workflow/workflow.ts';
import type { JobInput, Staging } from '../intake/steps/job-input.ts';
import type { Queries } from '../queries/query.ts';

/** Further steps, by their place in a run. */
export interface Phases<Settings> {
  beforeRead?: Step<Settings>[];
  /** The records are staged, but not yet validated. */
  afterRead?: Step<Settings>[];
  afterValidate?: Step<Settings>[];
  /** The last steps that can stop the run with nothing written. */
  beforeCommit?: Step<Settings>[];
  afterCommit?: Step<Settings>[];
}

/** An output's share of a run. */
export interface Writer<Settings> {
  steps?: Phases<Settings>;
  /** The queries whose results it writes. */
  queries?: Queries<Settings>;
  /**
   * For queries that read each other's results: steps that are repeated after the validation. An output that has them
   * applies and reviews the user's checks itself.
   */
  rounds?: { count(settings: Settings): number; steps(round: number): Step<Settings>[] };
  /** For an output that takes staged records as they are: leaves out those of erased subjects. See `skipErased`. */
  suppress?(run: Run<Settings>, staging: Staging): Promise<Staging>;
  /** Its part of the run's one commit. */
  write?(run: Run<Settings>, commit: Commit): Promise<void>;
  /**
   * What a dry run does in place of `write`. It adds the same stats, and returns the tables whose columns depend on the
   * data, as they would be.
   */
  preview?(run: Run<Settings>, counts: Counts): Promise<Table[]>;
  /** Whether it has work to do although the same snapshot was the last to be loaded. */
  isOutdated?(run: Run<Settings>): Promise<boolean>;
}

/** One way from input to outputs: a job's load, or its import. */
export interface Flow<Settings, Written extends Writer<Settings> = Writer<Settings>> {
  input: JobInput<Settings>;
  /** The job's own steps. In each phase they come before those of its outputs. */
  steps?: Phases<Settings>;
  outputs: Written[];
}

/** What an output sends beyond the tables, and how a rollback deals with that. */
export interface Delivery<Settings>
  extends Pick<Workflow<Settings>, 'rollbackSteps' | 'keepDelivered' | 'destination' | 'connections'> {
  /** The folder in a home where its files go. */
  folder: string;
  /**
   * A regular expression for the keys of its files, unless it sends none. Its group `run` is the run that wrote a file,
   * if the key says so.
   */
  filePattern(settings: Settings): string | undefined;
  /** What a rollback must say that it leaves behind. */
  rollbackWarning?(settings: Settings): string;
  access?(settings: Settings): { writesTopics: string[]; secrets: string[] };
}

/**
 * A kind of output, as a job has declared it. Each kind does its own counting, dry run, reprocessing, import,
 * rollback and erasure, so that no job has to.
 */
export interface Output<Settings>
  extends Writer<Settings>,
    Pick<Workflow<Settings>, 'targets' | 'reprocesses' | 'erasure'> {
  /** Every table that it may write, with those that only Millrace reads. */
  tables(settings: Settings): Table[];
  /** Its part of `Workflow.graph`. `inputs` are all that the job reads. */
  graph(settings: Settings, inputs: NodeAddress[]): GraphNode[];
  /** How it takes over an old job's table, and which of its tables can be filled so. */
  importing?: Flow<Settings> & { tables(settings: Settings): Table[] };
  delivery?: Delivery<Settings>;
}

/** The table of this name among those that the run may write. */
export function tableOfRun({ tables }: Pick<Run, 'tables'>, name: string): Table {
  const table = tables.find((each) => fullName(each) === name);
  if (!table) throw new TypeError(`The job has no table ${name}.`);
  return table;
}
