import { PermanentError } from '../base/errors.ts';

/** SQL that is wrong, or that we cannot run with Spark's meaning. */
export class Refusal extends PermanentError {
  /** Its offset in the text. Code that does not know leaves it to `at`. */
  offset?: number;

  constructor(message: string, offset?: number) {
    super(message);
    this.offset = offset;
  }
}

export function refuse(message: string): never {
  throw new Refusal(message);
}

/** Gives a refusal that has no position yet this one, and the name of the function that it came from. */
export function at<T>(offset: number, work: () => T, subject?: string): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Refusal) || error.offset !== undefined) throw error;
    throw new Refusal(subject ? `${subject}: ${error.message}` : error.message, offset);
  }
}

/** A line and a column, both from 1. */
export interface Position {
  line: number;
  column: number;
}

const POSITION_MARK = /\/\*line (\d+), column (\d+)\*\//g;

/** A part of a file, with a comment that says where it stands there. Positions in it are then those in the file. */
export const standingAt = ({ line, column }: Position, text: string) => `/*line ${line}, column ${column}*/${text}`;

export const withoutPositions = (text: string) => text.replace(POSITION_MARK, '');

export function positionAt(text: string, offset: number): Position {
  // What comes before the first mark was put round the text, and counts as its start.
  const marks = [...text.matchAll(POSITION_MARK)];
  const mark = marks.findLast(({ index }) => index <= offset) ?? marks[0];
  const [line = 1, column = 1] = mark?.slice(1).map(Number) ?? [];
  const lines = text.slice(mark ? mark.index + mark[0].length : 0, offset).split('\n');
  return { line: line + lines.length - 1, column: (lines.length > 1 ? 1 : column) + (lines.at(-1)?.length ?? 0) };
}

export function positionIn(text: string, offset: number): string {
  const { line, column } = positionAt(text, offset);
  return `line ${line}, column ${column}`;
}

/** Words a refusal for the person who wrote the text, with its line and column. */
export function explained<T>(text: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof RangeError && /call stack|string length/.test(error.message))
      throw new Refusal('The query is nested too deeply.');
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(
      `At ${positionIn(text, error.offset ?? 0)}: ${error.message.replace(/[^?]$/, '$&.')}`,
      error.offset,
    );
  }
}

/** Undefined if the attempt is refused. */
export function tentatively<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
