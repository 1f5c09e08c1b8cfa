import { positionIn } from './refusal.ts';

/*
 * ANSI mode bears on every cast and coercion, however deep inside a function's translation, and any of them may have to
 * name its place in the query. A translation is synchronous, so both are held here for its duration, and are not passed
 * to every function.
 */

interface Mode {
  /** Missing if ANSI mode is off. */
  ansi?: {
    /** The query. */
    text: string;
    /** The failures so far, by their cause and their operands. See `failureMessage`. */
    messages: Map<string, string>;
  };
  /** The expression that is being translated. */
  site?: { at: number; describe(): string };
}

let current: Mode = {};

export const isAnsi = () => current.ansi !== undefined;

/** The offset in the query of the expression that is being translated. */
export const currentOffset = () => current.site?.at;

export function inMode<T>(mode: Mode, work: () => T): T {
  const before = current;
  current = mode;
  try {
    return work();
  } finally {
    current = before;
  }
}

export const withoutAnsi = <T>(work: () => T) => inMode({ site: current.site }, work);

/** For work that is done later, such as a translation for Athena. */
export function keepingMode<T>(work: () => T): () => T {
  const kept = current;
  return () => inMode(kept, work);
}

/** A failure within `work` is attributed to this expression. */
export const atSite = <T>(site: Mode['site'], work: () => T) => inMode({ ...current, site }, work);

/** GROUP BY knows an expression by its SQL. So all equal ones get the message of the first, with its position. */
export function failureMessage(why: string, operands: string): string {
  const { ansi, site } = current;
  if (!ansi) throw new TypeError('Nothing fails outside ANSI mode.');
  const subject = site ? `At ${positionIn(ansi.text, site.at)}, ${site.describe()}` : 'A conversion between types';
  const message = ansi.messages.get(why + operands) ?? `${subject} fails in ANSI mode: ${why}.`;
  ansi.messages.set(why + operands, message);
  return message;
}
