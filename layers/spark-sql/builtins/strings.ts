import { castTo } from '../casts/cast.ts';
import { unified } from '../coercion.ts';
import { failure } from '../failures.ts';
import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import type { ScriptName } from '../scripts/table.ts';
import { arrayOf, isArray, isNested } from '../types.ts';
import { athena, duck, literal, typed, unlessNull, using, type Value } from '../value.ts';
import { common, fn, inAnsi, raw, strictInAnsi } from './definition.ts';
import { withinLength } from './length-limit.ts';

const text = (value: Value) =>
  isNested(value.type) ? refuse('It takes no array, map or struct here') : castTo(value, 'string');
const scripted =
  (name: ScriptName) =>
  (...args: Value[]) =>
    script(name, 'string', args);
/** DuckDB and Java agree on ASCII, but not on ß, final sigmas or combining marks. */
export const asciiOr = (name: 'upper' | 'lower' | 'reverse') => (value: Value) =>
  duck`CASE WHEN strlen(${value}) = length(${value}) THEN ${name}(${value})
    ELSE ${script(name, 'string', [value])} END`;

const sizeOf = (value: Value) => duck`${value.type === 'binary' ? 'octet_length' : 'length'}(${value})`;

/** Position 0 counts as 1. A negative one counts from the end, and may lie before the start. */
function substring(value: Value, position: Value | string, length: Value | string): string {
  const start = duck`(CASE WHEN ${position} < 0 THEN ${sizeOf(value)} + ${position}
    ELSE greatest(${position}, 1) - 1 END)`;
  return duck`${value}[greatest(${start}, 0) + 1
    : greatest(least(CAST(${start} AS BIGINT) + ${length}, ${sizeOf(value)}), 0)]`;
}

const ALL = '2147483647';

const pad = (side: 'lpad' | 'rpad') => (value: Value, length: Value, padding: Value) =>
  duck`CASE WHEN ${length} <= 0 THEN ''
    WHEN ${padding} = '' THEN left(${value}, ${length})
    ELSE ${side}(${value}, ${withinLength(side, length)}, ${padding}) END`;

function concat(...args: Value[]): Value {
  if (args.some(({ type }) => isArray(type))) {
    const arrays = unified(args);
    return unlessNull(args, typed(arrays[0]?.type ?? 'void', duck`list_concat(${arrays})`));
  }
  if (args.length > 0 && args.every(({ type }) => type === 'binary'))
    return typed('binary', args.map(({ sql }) => sql).join(' || '));
  return typed('string', ["''", ...args.map((arg) => text(arg).sql)].join(' || '));
}

function concatWs(separator: Value, ...args: Value[]): string {
  if (!args.some(({ type }) => isArray(type))) return duck`concat_ws(${[separator, ...args.map(text)]}, NULL)`;
  const lists = args.map((arg) => (isArray(arg.type) ? castTo(arg, arrayOf('string')).sql : duck`[${text(arg)}]`));
  return joined(typed(arrayOf('string'), `list_concat(${lists.join(', ')})`), separator);
}

/** The strings that are not null, with a separator that need not be a literal. */
export function joined(strings: Value, separator: Value): string {
  const present = typed(strings.type, duck`list_filter(${strings}, lambda item: item IS NOT NULL)`);
  const body = (items: Value) =>
    duck`CASE WHEN ${separator} IS NULL THEN NULL
      WHEN len(${items}) = 0 THEN ''
      ELSE list_reduce(${items}, lambda sofar, item: sofar || ${separator} || item) END`;
  return using(present, (items) => typed('string', body(items))).sql;
}

const locate = (
  part: Value,
  whole: Value,
  start: Value,
) => duck`CASE WHEN ${start} IS NULL THEN 0 WHEN ${part} IS NULL OR ${whole} IS NULL THEN NULL
  WHEN ${start} < 1 THEN 0
    WHEN ${part} = '' THEN 1
    ELSE coalesce(nullif(instr(${whole}[${start}:], ${part}), 0) + ${start} - 1, 0) END`;

const overlay = (value: Value, part: Value, position: Value, length: Value) =>
  duck`${substring(value, '1', duck`(${position} - 1)`)}
    || ${part}
    || ${substring(
      value,
      duck`(${position} + CASE WHEN ${length} >= 0 THEN ${length}
      ELSE ${sizeOf(part)} END)`,
      ALL,
    )}`;

function mask(value: Value, ...given: Value[]): Value {
  const replacements = ['X', 'x', 'n', ''].map((standard, n) => {
    const constant = given[n] ? given[n].constant : standard;
    return constant === null
      ? ''
      : constant === undefined || (given[n] && constant.length !== 1)
        ? refuse('Each replacement must be a literal of one character')
        : constant;
  });
  return script('mask', 'string', [value, ...replacements]);
}

const SEARCHES = [
  { name: 'contains', own: 'contains', onAthena: 'strpos($1, $2) > 0' },
  { name: 'startswith', own: 'starts_with', onAthena: 'strpos($1, $2) = 1' },
  { name: 'endswith', own: 'ends_with', onAthena: 'strpos(reverse($1), reverse($2)) = 1' },
];

const concatOnAthena = (...args: Value[]) =>
  args.some(({ type }) => isArray(type) || type === 'binary')
    ? undefined
    : athena`concat('', ${[...args.map(text), "''"]})`;

const concatWsOnAthena = (separator: Value, ...args: Value[]) =>
  args.some(({ type }) => isArray(type))
    ? undefined
    : athena`concat_ws(${[separator, ...args.map(text)]}, CAST(NULL AS varchar))`;

/** From a position that is known not to count from the end. */
const substringOnAthena = (value: Value, position: Value, length: Value) =>
  value.type === 'string' && /^\d+$/.test(position.constant ?? '')
    ? athena`substr(${value}, greatest(${position}, 1), greatest(least(${length}, length(${value})), 0))`
    : undefined;

/** Each argument is written once, so that none is worked out ahead of the choice. */
function elt(index: Value, options: Value[], outside = 'NULL'): string {
  if (options.every(({ type }) => type === 'binary')) refuse('Binary values are not supported');
  const choices = options.map((option, n) => duck`WHEN '${n + 1}' THEN ${text(option)}`);
  return duck`CASE concat(${index}) WHEN '' THEN NULL ${choices.join(' ')} ELSE ${outside} END`;
}

export const strings = [
  raw('length len char_length character_length', 'binary! -> int', 'octet_length($1)'),
  common('length len char_length character_length', 'string -> int', 'length($1)'),
  raw('octet_length', 'binary! -> int', 'octet_length($1)'),
  raw('octet_length', 'string -> int', 'strlen($1)'),
  raw('bit_length', 'binary! -> int', '8 * octet_length($1)'),
  raw('bit_length', 'string -> int', '8 * strlen($1)'),
  raw('upper ucase', 'string -> string', asciiOr('upper')),
  raw('lower lcase', 'string -> string', asciiOr('lower')),
  inAnsi(raw('initcap', 'string -> string', scripted('initcap')), { translation: scripted('initcapOfSpark4') }),
  raw('reverse', 'string -> string', asciiOr('reverse')),
  raw('ascii', 'string -> int', 'ascii($1)'),
  raw('chr char', 'bigint -> string', "CASE WHEN $1 < 0 THEN '' ELSE chr(CAST($1 % 256 AS INTEGER)) END"),

  raw('concat ||', 'any... -> *', concat, concatOnAthena),
  raw('concat_ws', 'string, any... -> string', concatWs, concatWsOnAthena),
  raw(
    'repeat',
    'string, int -> string',
    (text, count) => duck`repeat(${text}, ${withinLength('repeat', count, { sql: duck`length(${text}) * ${count}` })})`,
  ),
  raw('space', 'int -> string', (count) => `repeat(' ', ${withinLength('space', count)})`),
  inAnsi(
    raw('elt', 'int, any, any... -> string', (index, ...options) => elt(index, options)),
    {
      translation: (index, ...options) =>
        elt(index, options, failure('there is no value at that index', [index, ...options])),
    },
  ),

  ...['binary!', 'string'].flatMap((type) => [
    fn('substr substring', `${type}, int, int=${ALL} -> first`, substring, substringOnAthena),
    fn(
      'left',
      `${type}, int -> first`,
      (value, length) => substring(value, '1', length),
      (value, length) => substringOnAthena(value, literal('int', '1'), length),
    ),
    fn('overlay', `${type}, ${type}, int, int=-1 -> first`, overlay),
  ]),
  fn('right', 'string, int -> string', "CASE WHEN $2 <= 0 THEN '' ELSE right($1, $2) END"),
  raw('substring_index', 'string, string, int -> string', scripted('substringIndex')),
  fn(
    'split_part',
    'string, string, int -> string',
    `CASE WHEN $3 = 0 THEN error('split_part counts from 1')
    WHEN $2 = '' THEN CASE WHEN $3 IN (1, -1) THEN $1 ELSE '' END ELSE split_part($1, $2, $3) END`,
  ),
  ...['trim', 'ltrim', 'rtrim'].flatMap((name) => [
    common(name, 'string -> string', `${name}($1, ' ')`),
    raw(name, 'string, string -> string', `${name}($2, $1)`),
  ]),
  raw('btrim', "string, string=' ' -> string", 'trim($1, $2)'),
  ...(['lpad', 'rpad'] as const).flatMap((side) => [
    ...['binary!, int', 'binary!, int, binary!'].map((parameters) =>
      fn(side, `${parameters} -> binary`, (value, length, padding?: Value) => {
        const hex = (bytes: Value) => typed('string', duck`hex(${bytes})`);
        const filler = padding ? hex(padding) : literal('string', '00');
        return `unhex(${pad(side)(hex(value), typed('int', duck`2 * ${length}`), filler)})`;
      }),
    ),
    fn(side, "string, int, string=' ' -> string", pad(side)),
  ]),
  raw(
    'replace',
    "string, string, string='' -> string",
    'replace($1, $2, $3)',
    "IF($2 = '' AND $3 IS NOT NULL, $1, replace($1, $2, $3))",
  ),
  raw('translate', 'string, string, string -> string', scripted('translate')),
  strictInAnsi('string!, string... -> string', raw('mask', 'string, string... -> string', mask)),

  raw('instr', 'string, string -> int', 'instr($1, $2)', 'strpos($1, $2)'),
  raw('locate position', 'string, string, int=1 -> int', locate),
  fn('find_in_set', 'string, string -> int', "coalesce(list_position(string_split($2, ','), $1), 0)"),
  ...SEARCHES.flatMap(({ name, own, onAthena }) => [
    raw(
      name,
      'binary!, binary! -> boolean',
      `${own}(regexp_replace(hex($1), '(..)', ' \\1', 'g'), regexp_replace(hex($2), '(..)', ' \\1', 'g'))`,
    ),
    raw(name, 'string, string -> boolean', `${own}($1, $2)`, onAthena),
  ]),
  raw('levenshtein', 'string, string, int? -> int', (...args) => script('levenshtein', 'int', args)),
  strictInAnsi('string! -> string', raw('soundex', 'string -> string', scripted('soundex'))),
  raw('luhn_check', 'string -> boolean', (value) => script('luhnCheck', 'boolean', [value])),
  inAnsi(fn('parse_url', 'string, string, string? -> string', scripted('parseUrl')), {
    signature: 'string!, string!, string!? -> string',
    // With a key, Spark looks at the URL only if the part is QUERY.
    translation: (url, ...rest) => duck`CASE WHEN NOT ${script('isUrl', 'boolean', [url])}
      AND ${rest[0] && rest[1] ? duck`${rest[0]} = 'QUERY'` : 'true'}
      THEN ${failure('a text is no URL', [url])} ELSE ${script('parseUrl', 'string', [url, ...rest])} END`,
  }),
  raw('uuid', '-> string', 'uuid()'),
];
