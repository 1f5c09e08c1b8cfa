import type { Run } from './run.ts';

/*
 * A step may run twice or die half-way, so whatever it writes must be safe to write again. What it returns is stored as
 * JSON, for later steps to read.
 */

interface Named<Settings = unknown> {
  name: string;
  /** See `connecting`. */
  connects?: boolean;
  /** What a dry run does in its place. From the first step that has this on, a dry run does nothing else. */
  preview?(run: Run<Settings>): Promise<void>;
}

export interface OnceStep<Settings, Result = unknown> extends Named<Settings> {
  kind: 'once';
  execute(run: Run<Settings>): Promise<Result>;
}

export const NOTHING_NEW = 'nothing new';

export interface SplitStep<Settings, Chunk = unknown> extends Named<Settings> {
  kind: 'split';
  execute(run: Run<Settings>): Promise<Chunk[] | typeof NOTHING_NEW>;
}

export interface ChunkStep<Settings, Chunk = unknown, Result = unknown> extends Named<Settings> {
  kind: 'perChunk';
  chunks: SplitStep<Settings, Chunk>;
  /** How many chunks may be under way at once, if the step has a limit of its own. */
  atOnce?(settings: Settings): number | undefined;
  execute(run: Run<Settings>, chunk: Chunk): Promise<Result>;
}

export type Step<Settings = unknown> = OnceStep<Settings> | SplitStep<Settings> | ChunkStep<Settings>;

export function once<Settings, Result>(
  name: string,
  execute: (run: Run<Settings>) => Promise<Result>,
): OnceStep<Settings, Result> {
  return { kind: 'once', name, execute };
}

/** Runs once and lists the chunks for later steps. `NOTHING_NEW` ends the run as skipped. */
export function split<Settings, Chunk>(
  name: string,
  execute: (run: Run<Settings>) => Promise<Chunk[] | typeof NOTHING_NEW>,
): SplitStep<Settings, Chunk> {
  return { kind: 'split', name, execute };
}

/** Runs for each chunk of an earlier `split`, in parallel and in any order. */
export function perChunk<Settings, Chunk, Result>(
  name: string,
  chunks: SplitStep<Settings, Chunk>,
  execute: (run: Run<Settings>, chunk: Chunk) => Promise<Result>,
): ChunkStep<Settings, Chunk, Result> {
  return { kind: 'perChunk', name, chunks, execute };
}

/**
 * Marks a step that talks to a system of the user's, such as Kafka. On AWS it may then run inside a VPC, where it has the
 * run's work area and DuckDB, but no warehouse.
 */
export function connecting<Marked extends Named>(step: Marked): Marked {
  return { ...step, connects: true };
}
