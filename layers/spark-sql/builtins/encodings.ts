import { castTo } from '../casts/cast.ts';
import { numberFormat } from '../java/number-format.ts';
import { isAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { encoded, script } from '../scripts/script.ts';
import {
  arrayOf,
  decimal,
  isArray,
  isDecimal,
  isFloating,
  isIntegral,
  isMap,
  isStruct,
  isTimestamp,
  sparkName,
} from '../types.ts';
import { allFieldsOf, constantOf, duck, literal, mapped, typed, using, type Value } from '../value.ts';
import { conditional, fn, inAnsi, raw, strictInAnsi } from './definition.ts';
import { decodeOf } from './logic.ts';

const UNHEX = "CASE WHEN regexp_full_match($1, '[0-9a-fA-F]*') THEN unhex($1) END";

const toBinary = (isTry: boolean) => (value: Value, format: Value) => {
  const hex = UNHEX.replaceAll('$1', () => value.sql);
  const kind = constantOf(format).toLowerCase();
  if (kind === 'utf-8' || kind === 'utf8') return duck`encode(${value})`;
  if (kind !== 'hex' && kind !== 'base64') return isTry ? 'NULL' : refuse(`There is no format ${kind}`);
  const bytes = kind === 'hex' ? hex : script('strictUnbase64', 'binary', [value]).sql;
  return isTry ? bytes : `coalesce(${bytes}, error('to_binary was given a text that is not ${kind}'))`;
};

/** The values that Spark hashes for one argument, each with the way it is turned into bytes. */
function hashed(value: Value): Value {
  const { type } = value;
  const list = (sql: string) => typed(arrayOf('string'), sql);
  if (isArray(type)) return list(duck`flatten(${mapped(value, hashed)})`);
  if (isStruct(type)) return list(duck`list_concat(${allFieldsOf(value).map(hashed)})`);
  if (isMap(type) || (isDecimal(type) && type.precision > 18)) refuse(`Hashing ${sparkName(type)} is not supported`);
  const isLong = type === 'bigint' || isTimestamp(type) || isDecimal(type);
  const kind = isFloating(type) ? type : type === 'string' || type === 'binary' ? 'bytes' : isLong ? 'long' : 'int';
  return list(
    `['${kind}:' || ${encoded(castTo(value, kind === 'bytes' ? 'binary' : type === 'boolean' ? 'int' : type))}]`,
  );
}

const allHashed = (values: Value[]) =>
  typed(arrayOf('string'), duck`list_concat(CAST([] AS VARCHAR[]), ${values.map(hashed)})`);

function formatString(format: Value, ...args: Value[]): string {
  const rest = [...args];
  const pieces = Array.from(
    constantOf(format).matchAll(/%([-+0,]*)(\d*)(?:\.(\d+))?(.?)|[^%]+/gs),
    ([piece, flags, width = '', precision = '', conversion = '']) => {
      if (flags === undefined || piece === '%%' || piece === '%n')
        return literal('string', flags === undefined ? piece : piece === '%%' ? '%' : '\n');
      const value = rest.shift() ?? refuse(`There is no argument for ${piece}`);
      const fits = {
        s:
          isIntegral(value.type) ||
          isFloating(value.type) ||
          ['string', 'boolean', 'void'].includes(sparkName(value.type)),
        d: isIntegral(value.type),
        f: value.type === 'double',
      }[conversion];
      if (!fits) refuse(`${piece} with ${sparkName(value.type)} is not supported`);
      return script('formatField', 'string', [
        typed(
          'string',
          duck`coalesce(${castTo(value, 'string')},
            ${conversion === 'f' && precision ? `left('null', ${precision})` : "'null'"})`,
        ),
        flags,
        width,
        precision,
        conversion,
      ]);
    },
  );
  return duck`concat(${[literal('string', ''), ...pieces]})`;
}

const typeOfFormat = (format: Value) => numberFormat(constantOf(format)).type;

const readNumber = (name: 'toNumber' | 'tryToNumber') => (text: Value, format: Value) =>
  script(name, typeOfFormat(format), [text, format]);

/** Spark 3 reads a blank text as 0, and Spark 4 as no number. */
const unlessBlank = (text: Value) => typed('string', duck`CASE WHEN trim(${text}) <> '' THEN ${text} END`);

export const encodings = [
  raw('hex', 'binary! -> string', 'hex($1)'),
  raw('hex', 'string! -> string', 'hex($1)'),
  raw('hex', 'bigint -> string', 'hex($1)'),
  raw('unhex', 'string -> binary', UNHEX),
  fn('to_binary', 'string, string=hex -> binary', toBinary(false)),
  fn('try_to_binary', 'string, string=hex -> binary', toBinary(true)),
  // Spark 3.5 breaks lines as MIME does.
  raw(
    'base64',
    'binary -> string',
    "rtrim(regexp_replace(base64($1), '(.{76})', '\\1' || chr(13) || chr(10), 'g'), chr(13) || chr(10))",
  ),
  raw('unbase64', 'string -> binary', (value) => script('unbase64', 'binary', [value])),
  // Spark 4 fails where Spark 3 puts in a question mark or a replacement character.
  inAnsi(
    raw('encode', 'string, string -> binary', (...args) => script('encode', 'binary', args)),
    {
      translation: (text, charset) =>
        using(script('encode', 'binary', [text, charset]), (bytes) =>
          typed('binary', duck`CASE WHEN ${script('decode', 'string', [bytes, charset])} = ${text} THEN ${bytes} END`),
        ),
      failsIfNull: 'the character set lacks a character',
    },
  ),
  inAnsi(
    raw('decode', 'binary, string -> string', (...args) => script('decode', 'string', args)),
    {
      translation: (...args) =>
        using(script('decode', 'string', args), (text) =>
          typed('string', duck`CASE WHEN NOT contains(${text}, chr(65533)) THEN ${text} END`),
        ),
      failsIfNull: 'the bytes are no text in that character set',
    },
  ),
  conditional(raw('decode', 'any, any, any, any... -> *', decodeOf)),
  raw('url_encode', 'string -> string', (value) => script('urlEncode', 'string', [value])),
  raw('url_decode', 'string -> string', (value) => script('urlDecode', 'string', [value])),

  strictInAnsi(
    'numeric!, int! -> string',
    raw('format_number', 'numeric, integral -> string', (value, places) =>
      script('formatNumber', 'string', [
        value.type === 'float' ? castTo(value, 'double') : value,
        places,
        isFloating(value.type) ? 'double' : 'exact',
      ]),
    ),
  ),
  inAnsi(raw('to_number', 'string, string -> *', readNumber('toNumber')), {
    translation: (text, format) => readNumber('toNumber')(unlessBlank(text), format),
    failsIfNull: 'a text is no number',
  }),
  raw('try_to_number', 'string, string -> *', (text, format) =>
    readNumber('tryToNumber')(isAnsi() ? unlessBlank(text) : text, format),
  ),
  raw('to_char to_varchar', 'numeric, string -> string', (value, format) => {
    typeOfFormat(format);
    return script('toChar', 'string', [
      isFloating(value.type) ? castTo(value, value.type === 'float' ? decimal(14, 7) : decimal(30, 15)) : value,
      format,
    ]);
  }),
  raw('format_string printf', 'string, any... -> string', formatString),

  raw('md5', 'binary -> string', 'md5($1)'),
  raw('sha sha1', 'binary -> string', 'sha1($1)'),
  raw('sha2', 'binary, int -> string', (value, bits) =>
    bits.constant === '256' ? duck`sha256(${value})` : script('sha2', 'string', [value, bits]),
  ),
  raw('crc32', 'binary -> bigint', (value) => script('crc32', 'bigint', [value])),
  raw('hash', 'any, any... -> int', (...values) => script('murmur3', 'int', [allHashed(values)])),
  raw('xxhash64', 'any, any... -> bigint', (...values) => script('xxhash64', 'bigint', [allHashed(values)])),
];
