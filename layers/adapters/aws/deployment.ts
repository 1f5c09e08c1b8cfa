import { readFileSync } from 'node:fs';
import { ConfigurationError } from '../../base/errors.ts';
import type { Subjects } from '../../core/erasure/subjects.ts';

/** One way to run a job, such as one source table's. Most jobs have a single one. */
export interface Target {
  /** In the drop bucket. An execution that is given no paths reads all of it, unless the target `hasFeed`. */
  folder: string;
  hasFeed?: boolean;
  settings: unknown;
  /** Files that were dropped apart may be loaded by one run. */
  mergesDrops: boolean;
}

/** A target that runs after every run that has written one of these tables, which are given by their full names. */
export interface Reader {
  job: string;
  target: string;
  folder: string;
  tables: string[];
}

export const DEFAULT_TARGET = 'default';

/** What synth packs beside a job's code, because settings can be larger than the 4 KB of a function's environment. */
export interface JobDeployment {
  targets: Record<string, Target>;
  readers: Reader[];
  subjects?: Subjects;
  chunkSizeBytes: number;
  /** See `RunRequest.largestChunkBytes`. */
  largestChunkBytes?: number;
  /** Whether the function has DuckDB. */
  readsFiles: boolean;
  /** Set if the job's connecting steps have a function of their own: which of the two this is. */
  side?: 'worker' | 'connector';
}

export const DEPLOYMENT_FILE = 'deployment.json';

/** infra/ has checked and written the file, so its shape is trusted. */
export function readDeployment<T>(): T {
  return JSON.parse(readFileSync(new URL(DEPLOYMENT_FILE, import.meta.url), 'utf8'));
}

/** The names of deployed resources, which are not known until deploy and so come as environment variables. */
export type Variable =
  | 'MILLRACE_ENVIRONMENT'
  | 'DROP_BUCKET'
  | 'UNDELIVERED_BUCKET'
  | 'DATA_BUCKET'
  | 'OUTPUT_BUCKET'
  | 'DATABASE'
  | 'STAGING_DATABASE'
  | 'WORKGROUP'
  | 'TOPIC_ARN'
  | 'DROP_QUEUE_URL'
  | 'DEAD_LETTER_QUEUE_URL'
  | 'STATE_MACHINE_ARN_PREFIX';

export function variable(name: Variable): string {
  const value = process.env[name];
  if (!value) throw new ConfigurationError(`The function has no environment variable ${name}.`);
  return value;
}
