import { likeAsRegex, replacementParts, translateRegex } from '../java/regex.ts';
import { isAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { arrayOf } from '../types.ts';
import { athena, constantOf, duck, integerOf, literal, quoted, typed, unlessNull, type Value } from '../value.ts';
import { fn, raw } from './definition.ts';
import { asciiOr } from './strings.ts';

/* A literal pattern is checked at once, and run by DuckDB if that gives Java's result. Any other is run by a script. */

const STRINGS = arrayOf('string');

function native({ constant }: Value): { pattern: string; groups: number } | undefined {
  const regex = typeof constant === 'string' ? translateRegex(constant) : undefined;
  return regex?.re2 === undefined ? undefined : { pattern: quoted(regex.re2), groups: regex.groups };
}

function extractAll(text: Value, pattern: Value, group: Value): Value {
  const regex = native(pattern);
  if (
    !regex ||
    typeof group.constant !== 'string' ||
    integerOf(group) > Math.min(regex.groups, 9) ||
    integerOf(group) < 0
  ) {
    return script('regexpExtractAll', STRINGS, [text, pattern, group]);
  }
  return typed(
    STRINGS,
    duck`list_transform(regexp_extract_all(${text}, ${regex.pattern}, ${group}), lambda found: coalesce(found, ''))`,
  );
}

function replace(text: Value, pattern: Value, replacement: Value, position: Value): Value | string {
  if (integerOf(position) < 1) refuse('The position must be 1 or more');
  const regex = native(pattern);
  if (!regex || regex.groups > 9 || typeof replacement.constant !== 'string' || position.constant !== '1') {
    return script('regexpReplace', 'string', [text, pattern, replacement, position]);
  }
  const parts = replacementParts(replacement.constant, regex.groups).map((part) =>
    typeof part === 'number' ? `\\${part}` : part.replaceAll('\\', '\\\\'),
  );
  return duck`regexp_replace(${text}, ${regex.pattern}, ${quoted(parts.join(''))}, 'g')`;
}

export function split(text: Value, pattern: Value, limit: Value): Value {
  if (isAnsi() && pattern.constant === '' && limit.constant !== '-1')
    refuse('In ANSI mode, an empty pattern takes no limit');
  const regex = native(pattern);
  // DuckDB searches what is left of the text each time, so an anchor would match again.
  const isNative = regex && limit.constant === '-1' && !pattern.constant?.replaceAll('[^', '').includes('^');
  return isNative
    ? typed(STRINGS, duck`regexp_split_to_array(${text}, ${regex.pattern})`)
    : script('split', STRINGS, [text, pattern, limit]);
}

function like(text: Value, pattern: Value, escapeCharacter: Value): Value | string {
  if ([...constantOf(escapeCharacter)].length !== 1) refuse('The escape must be one character');
  if (typeof pattern.constant !== 'string') return script('like', 'boolean', [text, pattern, escapeCharacter]);
  const { source } = translateRegex(
    likeAsRegex(pattern.constant, constantOf(escapeCharacter)).replace('\\A', '').slice(0, -2),
  );
  return duck`regexp_full_match(${text}, ${quoted(source.replaceAll('\\u{', '\\x{'))})`;
}

const likeOnAthena = (text: Value, pattern: Value, escapeCharacter: Value) =>
  typeof pattern.constant === 'string'
    ? athena`${text} LIKE ${quoted(pattern.constant)} ESCAPE ${quoted(constantOf(escapeCharacter))}`
    : undefined;

function lowered(value: Value): Value {
  if (typeof value.constant === 'string') return literal('string', value.constant.toLowerCase());
  return typed('string', asciiOr('lower')(value));
}

const WHOLE_MATCH = literal('int', '0');

export const patterns = [
  raw('like', "string, string, string='\\' -> boolean", like, likeOnAthena),
  raw('ilike', "string, string, string='\\' -> boolean", (text, pattern, escapeCharacter) =>
    like(lowered(text), lowered(pattern), escapeCharacter),
  ),
  raw('rlike regexp regexp_like', 'string, string -> boolean', (text, pattern) => {
    const regex = native(pattern);
    return regex ? duck`regexp_matches(${text}, ${regex.pattern})` : script('rlike', 'boolean', [text, pattern]);
  }),
  fn(
    'regexp_extract',
    'string, string, int=1 -> string',
    (text, pattern, group) => duck`coalesce(${extractAll(text, pattern, group)}[1], '')`,
  ),
  raw('regexp_extract_all', 'string, string, int=1 -> array<string>', extractAll),
  raw('regexp_count', 'string, string -> int', (text, pattern) => duck`len(${extractAll(text, pattern, WHOLE_MATCH)})`),
  raw(
    'regexp_substr',
    'string, string -> string',
    (text, pattern) => duck`nullif(${extractAll(text, pattern, WHOLE_MATCH)}[1], '')`,
  ),
  raw('regexp_instr', 'string, string, int=0 -> int', (text, pattern, group) => {
    if (typeof pattern.constant === 'string') translateRegex(pattern.constant);
    // Spark takes a group, and does not use it.
    return unlessNull([group], script('regexpInstr', 'int', [text, pattern]));
  }),
  raw('regexp_replace', 'string, string, string, int=1 -> string', replace),
  raw('split', 'string, string, int=-1 -> array<string>', split),
];
