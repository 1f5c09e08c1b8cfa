import type { Run } from './run.ts';

/*
 * A step may run twice or die half-way, so whatever it writes must be safe to write again. What it returns is stored as
 * JSON, for later steps to read.
 */

export interface OnceStep<Settings, Result = unknown> {
  kind: 'once';
  name: string;
  execute(run: Run<Settings>): Promise<Result>;
}

export const NOTHING_NEW = 'nothing new';

export interface SplitStep<Settings, Chunk = unknown> {
  kind: 'split';
  name: string;
  execute(run: Run<Settings>): Promise<Chunk[] | typeof NOTHING_NEW>;
}

export interface ChunkStep<Settings, Chunk = unknown, Result = unknown> {
  kind: 'perChunk';
  name: string;
  chunks: SplitStep<Settings, Chunk>;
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
