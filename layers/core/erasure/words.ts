/** Ids to look for. Their lengths are in UTF-16 code units. */
export interface IdSet {
  lengths: number[];
  has(text: string): boolean;
}

/** What stands in the place of an id in a file's name or a message. */
const MASK = '[erased]';

const NOT_OF_A_WORD = /[^\p{L}\p{M}\p{N}_]/gu;

/** The start and the end of each id that has no letter, digit or underscore on either side. */
function* occurrences(text: string, sets: IdSet[]): Generator<[start: number, end: number]> {
  const starts = [0];
  const ends = new Set([text.length]);
  for (const { 0: character, index } of text.matchAll(NOT_OF_A_WORD)) {
    starts.push(index + character.length);
    ends.add(index);
  }
  for (const start of starts) {
    for (const { lengths, has } of sets) {
      for (const length of lengths)
        if (ends.has(start + length) && has(text.slice(start, start + length))) yield [start, start + length];
    }
  }
}

/** Undoes the escapes of JSON, CSV and COPY. An escaped control character becomes a space, as it only ends a word. */
function unescaped(text: string): string {
  return text.replace(/\\u([\da-fA-F]{4})|\\[bfnrt]|\\(.)|"(")/gs, (_, code, character, quote) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (character ?? quote ?? ' '),
  );
}

/** Whether a text holds one of the ids as a whole word, escaped or not. */
export function holdsId(text: string, sets: IdSet[]): boolean {
  return [...new Set([text, unescaped(text)])].some((form) => !occurrences(form, sets).next().done);
}

/** The text without the ids that it holds as whole words. */
export function maskIds(text: string, sets: IdSet[]): string {
  let masked = '';
  let position = 0;
  for (const [start, end] of occurrences(text, sets)) {
    if (start >= position) masked += text.slice(position, start) + MASK;
    position = Math.max(position, end);
  }
  return masked + text.slice(position);
}
