import { positionIn } from './refusal.ts';

/*
 * ANSI mode bears on every cast and coercion, however deep inside a function's translation. A translation is
 * synchronous, so the mode is held here for its duration, and is not passed to every function.
 */

/** What the translation of one query in ANSI mode shares. */
export interface Ansi {
  /** The query. */
  text: string;
  /** The failures so far, by their cause and their operands. See `failureMessage`. */
  messages: Map<string, string>;
  /** The expression that is being translated. */
  site?: { at: number; describe(): string };
}

let current: Ansi | undefined;

export const isAnsi = () => current !== undefined;

/** Without `ansi`, ANSI mode is off. */
export function inMode<T>(ansi: Ansi | undefined, work: () => T): T {
  const before = current;
  current = ansi;
  try {
    return work();
  } finally {
    current = before;
  }
}

export const withoutAnsi = <T>(work: () => T) => inMode(undefined, work);

/** For work that is done later, such as a translation for Athena. */
export function keepingMode<T>(work: () => T): () => T {
  const kept = current;
  return () => inMode(kept, work);
}

/** A failure within `work` is laid to this expression. */
export const atSite = <T>(site: Ansi['site'], work: () => T) => (current ? inMode({ ...current, site }, work) : work());

/** GROUP BY knows an expression by its SQL. So all equal ones get the message of the first, with its position. */
export function failureMessage(why: string, operands: string): string {
  if (!current) throw new TypeError('Nothing fails outside ANSI mode.');
  const { text, messages, site } = current;
  const subject = site ? `At ${positionIn(text, site.at)}, ${site.describe()}` : 'A conversion between types';
  const message = messages.get(why + operands) ?? `${subject} fails in ANSI mode: ${why}.`;
  messages.set(why + operands, message);
  return message;
}
