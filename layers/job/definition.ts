import type * as z from 'zod';
import type { GlueAccess } from '../adapters/aws/glue/options.ts';
import type { KafkaOptions } from '../adapters/kafka/cluster.ts';
import type { TableName } from '../core/tables/table.ts';
import type { Workflow } from '../core/workflow/workflow.ts';
import type { Flag } from '../options/intake-options.ts';
import type { Vpc } from '../options/vpc.ts';
import type { Delivery, Flow, Output } from '../outputs/output.ts';

/** An argument of a job's command. */
export interface Argument {
  /** Such as `<dir>`. */
  usage: string;
  description: string;
  /**
   * What it gives, if not the paths to read: the environment's name, or an option that the command must have. A
   * command's arguments are either all paths or none. Of the latter, the first ones may be left out.
   */
  sets?: 'environment' | { option: string; ifMissing: string; isPath?: boolean };
}

/** A job's command. Every command also gets the flags for checks, for reading files and for runs. */
export interface JobCommand {
  /** The default is any number of paths. */
  arguments?: Argument[];
  flags?: Flag[];
  /** The flags for reading files that apply, if not all do. */
  readingFlags?: string[];
  /**
   * Flags override the environment's options for the job, unless they describe a run by themselves. Paths then start
   * where the command is run.
   */
  optionsFrom?: 'environment and flags' | 'flags if complete';
  /**
   * The option that says which of the environment's entries for the job is meant, and those that tell apart entries
   * which agree in it. Without any, the first entry is meant.
   */
  entryBy?: string[];
  /** The setting that holds the path to read, if the arguments do not give it. */
  input?: string;
  /** Set if the path must be a folder: what it must hold. */
  folderHolds?: string;
  examples?: string[];

  /** The flags that `millrace import` takes for this job. */
  importFlags?: Flag[];
  /** Options under which the job has a table that no environment lists, so that it can be imported on a laptop. */
  optionsToImport?(table: string): object | undefined;
}

/** What a job's settings take from the rest of their environment. */
export interface Surroundings {
  /** Where relative paths start. */
  folder: string;
  timeZone?: string;
  kafka?: KafkaOptions;
  vpc?: Vpc;
}

/** What a deployed job must be let at, outside Millrace. */
export interface Access {
  secrets?: string[];
  writesTopics?: string[];
  /** Each topic's records are put in a folder of the drop bucket, below the job's own. */
  readsTopics?: { topic: string; folder: string }[];
  glue?: GlueAccess[];
  /** Where its connecting steps run, if they do not write to Kafka. */
  vpc?: Vpc;
}

/** A job, as its author describes it. Only its name, summary, input and outputs must be given. */
export interface JobDefinition<Options, Settings>
  extends Flow<Settings, Output<Settings>>,
    Partial<Pick<Workflow<Settings>, 'scope' | 'targets' | 'parameters' | 'parametersOf'>> {
  name: string;
  summary: string;
  /** Of one run. They are the job's section of an environment, or with `target` each item of that section. */
  options: z.ZodType<Options>;
  /** Reads and checks whatever the options point to. */
  settings(options: Options, surroundings: Surroundings): Promise<Settings>;
  command?: JobCommand;
  /** Gives its command `--check`, which makes no run and opens no home. */
  check?(
    options: Options,
    surroundings: Surroundings,
  ): Promise<{ report: object; lines: string[]; isRefused: boolean }>;
  /** What `millrace check` says of settings that it has found no mistake in. */
  remarks?(settings: Settings): string[];
  /** For a job that an environment runs in several ways: this one's name, and its folder in the drop bucket. */
  target?(settings: Settings): { name: string; folder: string };
  /** What its input needs on AWS. Its outputs add their own needs. */
  access?(settings: Settings): Access;

  /** On AWS: when a run sets off the alarm, and when it is stopped. */
  limits?: { slowMinutes: number; stopMinutes: number };
  /** Paths start at the package's root. */
  demo?: { paths: string[]; options?: unknown; query: string };
}

/** What starts a job on AWS, below the job's folder in the drop bucket. */
export type DropRule =
  /** With `tables`, only the files of those tables count. */
  | { startsOn: 'each file'; tables?: string[] }
  /** Any new file makes the job read its whole folder. */
  | { startsOn: 'any file' }
  /** The job knows which files it reads: those at these paths, anywhere in the drop bucket. */
  | { startsOn: 'files at'; paths: string[] }
  /** `tableFolders` may hold markers of their own, which start nothing. */
  | { startsOn: '_SUCCESS'; tableFolders: string[] };

type Described = 'summary' | 'options' | 'settings' | 'check' | 'remarks' | 'target' | 'demo';

/** A job with all that follows from its definition. The command line and the CDK app know no job by name. */
export interface Job<Settings = unknown> extends Workflow<Settings>, Pick<JobDefinition<unknown, Settings>, Described> {
  command: JobCommand & Required<Pick<JobCommand, 'arguments' | 'flags'>>;
  limits: { slowMinutes: number; stopMinutes: number };
  delivery?: Delivery<Settings>;
  access(settings: Settings): Access;
  /** See `InputFiles.tables`. */
  reads(settings: Settings): TableName[];
  /** Whether a run that is given no paths knows what to read, such as a database. */
  hasFeed(settings: Settings): boolean;
  drop(settings: Settings): DropRule;
}
