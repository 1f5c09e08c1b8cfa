import type { ChunkList } from './checkpoints.ts';
import type { Platform } from './platform.ts';
import type { Run } from './run.ts';

/*
 * A step may run twice or die half-way, so whatever it writes must be safe to write again. What it returns is stored as
 * JSON, for later steps to read.
 */

interface AnyStep<Settings = unknown> {
  name: string;
  /** For a long step: what it does in a user's words, and its usual percentage of a large run. */
  progress?: [doing: string, share: number];
  /** See `connecting`. */
  connects?: boolean;
  /** It writes the job's tables, so the job must own them. */
  ownsTables?: boolean;
  /** What a dry run does in its place. From the first step that has this on, a dry run does nothing else. */
  preview?(run: Run<Settings>, platform: Platform): Promise<void>;
}

/** Runs once. */
export interface OnceStep<Settings, Result = unknown> extends AnyStep<Settings> {
  kind: 'once';
  execute(run: Run<Settings>, platform: Platform): Promise<Result>;
}

/** Ends the run as skipped, unless an earlier step has set `control.hasWork`. Then it stands for no chunks. */
export const NOTHING_NEW = 'nothing new';

/** Runs once, and lists the chunks for later steps. */
export interface SplitStep<Settings, Chunk = unknown> extends AnyStep<Settings> {
  kind: 'split';
  execute(run: Run<Settings>, platform: Platform): Promise<Chunk[] | typeof NOTHING_NEW>;
}

/** Runs for each chunk of an earlier `split`, in parallel and in any order. On AWS many chunks make a Map. */
export interface ChunkStep<Settings, Chunk = unknown, Result = unknown> extends AnyStep<Settings> {
  kind: 'perChunk';
  chunks: ChunkList<Chunk>;
  /** How many chunks may be under way at once, if the step has a limit of its own. */
  atOnce?(settings: Settings): number | undefined;
  /** Whether a chunk takes so long that no other should wait for it, even if they are few. */
  isLarge?(chunk: Chunk): boolean;

  execute(run: Run<Settings>, chunk: Chunk, platform: Platform): Promise<Result>;
}

/** So many chunks are done sooner in one function than spread over several. */
export const FEW_CHUNKS = 6;

/** One entry in a job's list of steps. */
export type Step<Settings = unknown> = OnceStep<Settings> | SplitStep<Settings> | ChunkStep<Settings>;

export function once<Settings, Result>(
  name: string,
  execute: (run: Run<Settings>) => Promise<Result>,
): OnceStep<Settings, Result> {
  return { kind: 'once', name, execute: (run) => execute(run) };
}

export function split<Settings, Chunk>(
  name: string,
  execute: (run: Run<Settings>) => Promise<Chunk[] | typeof NOTHING_NEW>,
): SplitStep<Settings, Chunk> {
  return { kind: 'split', name, execute: (run) => execute(run) };
}

export function perChunk<Settings, Chunk, Result>(
  name: string,
  chunks: ChunkList<Chunk>,
  execute: (run: Run<Settings>, chunk: Chunk) => Promise<Result>,
): ChunkStep<Settings, Chunk, Result> {
  return { kind: 'perChunk', name, chunks, execute: (run, chunk) => execute(run, chunk) };
}

/** A step's name in the nth of several rounds of the same steps. */
export const inRound = (name: string, round: number) => (round === 1 ? name : `${name}.${round}`);

/** The name that a step has in the first round. */
export const withoutRound = (name: string) => name.replace(/\.\d+$/, '');

/** Gives a step its words and its share of the progress bar. */
export function shownAs<Shown extends AnyStep>(doing: string, share: number, step: Shown): Shown {
  return { ...step, progress: [doing, share] };
}

/**
 * Marks a step that talks to a system of the user's, such as Kafka. On AWS it may then run inside a VPC, where it has
 * the run's work area and DuckDB, but no warehouse.
 */
export function connecting<Marked extends AnyStep>(step: Marked): Marked {
  return { ...step, connects: true };
}
