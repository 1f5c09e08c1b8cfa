import { Kind, type Place } from './json-place.ts';

const WHOLE_DIGITS = String.raw`[1-9]\d{0,17}`;
const UNESCAPED = String.raw`[^"\\\x00-\x1f]*`;

const SCALARS: [kind: number, pattern: string][] = [
  [Kind.string, String.raw`"(?!")${UNESCAPED}(?:\\["\\/bfnrt]${UNESCAPED})*"`],
  [Kind.emptyString, '""'],
  [Kind.fraction, String.raw`-?(?:0|${WHOLE_DIGITS})\.\d+`],
  [Kind.integer, `0|-?${WHOLE_DIGITS}`],
  [Kind.boolean, 'true|false'],
  [Kind.null, 'null'],
];

/** A comma that has another item after it, or else the end of the object or the array. */
const AFTER_MEMBER = String.raw`(?:, ?(?=")|(?=\}))`;
const AFTER_ELEMENT = String.raw`(?:, ?(?![ \]])|(?=\]))`;

const NOTHING = '(?!)';

/**
 * Matches only plain records that have nothing new at any place, with their bytes read as Latin-1. It is several times
 * as quick as a walk through them. It misses those that are indented, or whose keys come in a new order.
 */
export function patternOf(root: Place): RegExp {
  return new RegExp(`^${valueAt(root)}$`);
}

function valueAt(place: Place): string {
  const has = (kind: number) => (place.kinds & kind) !== 0;
  const choices = SCALARS.flatMap(([kind, pattern]) => (has(kind) ? pattern : []));
  if (has(Kind.object)) choices.push(objectAt(place));
  if (has(Kind.array)) choices.push(arrayAt(place));
  return choices.length > 0 ? `(?:${choices.join('|')})` : NOTHING;
}

function objectAt({ members }: Place): string {
  const each = Array.from(
    members?.values() ?? [],
    (member) => `(?:${literally(member.key)}: ?${valueAt(member)}${AFTER_MEMBER})?`,
  );
  return String.raw`\{${each.join('')}\}`;
}

function arrayAt({ element }: Place): string {
  return String.raw`\[(?:${element ? valueAt(element) : NOTHING}${AFTER_ELEMENT})*\]`;
}

const literally = (bytes: Buffer) => bytes.toString('hex').replace(/../g, '\\x$&');
