import type { ScalarType } from '../../sql/columns.ts';
import { type Sql, sql, typeName } from '../../sql/sql.ts';
import type { DecimalMark } from '../dialect/dialect.ts';
import type { Cause, PlainSpelling } from './converter.ts';
import { ROUNDED } from './ids.ts';
import { Spelling } from './spellings.ts';
import type { Respelling } from './text.ts';
import { matches, respelt, trimmed, using } from './text.ts';

/** Thousands may also be set apart by a space, a no-break space or an apostrophe. */
const GAP = " \u00a0\u202f'\u2019";

function numberPattern(mark: string, thousands: string): string {
  const whole = String.raw`\d+|[1-9]\d{0,2}(?:[${thousands}${GAP}]\d{3})+`;
  return String.raw`[+-]?(?:(?:${whole})(?:[${mark}]\d*)?|[${mark}]\d+)(?:[eE][+-]?\d+)?`;
}

const WITH_POINT = numberPattern('.', ',');
const WITH_COMMA = numberPattern(',', '.');
/** 1,234 and 1.234 are numbers under either convention, and different ones. */
const ambiguousWith = (marks: string) => String.raw`[+-]?[1-9]\d{0,2}[${marks}]\d{3}`;

const CURRENCIES = '$€£¥₹₩₽₺₪₫₱₦฿';
const BLANKS = '[ \u00a0\u202f]*';
const DIGITS = String.raw`[\d.,][\d.,${GAP}]*?`;

/** How amounts are printed. Each gives a bare number with its sign in front. */
export const AMOUNT_RESPELLINGS: Respelling[] = [
  { example: '−5.00', pattern: '^\u2212', usual: '-' },
  {
    example: '$1,200.50',
    pattern: `^([(+-]?)${BLANKS}[${CURRENCIES}]${BLANKS}([^${CURRENCIES}]+)$`,
    usual: String.raw`\1\2`,
  },
  { example: '5.00 €', pattern: `^([^${CURRENCIES}]+?)${BLANKS}[${CURRENCIES}]([)+-]?)$`, usual: String.raw`\1\2` },
  { example: '(5.00)', pattern: String.raw`^\(${BLANKS}(${DIGITS})${BLANKS}\)$`, usual: String.raw`-\1` },
  { example: '45.00-', pattern: `^(${DIGITS})${BLANKS}([+-])$`, usual: String.raw`\2\1` },
];

const bare = (text: Sql) => using('given', trimmed(text), (given) => respelt(given, AMOUNT_RESPELLINGS));

export function currencyOf(text: Sql): Sql {
  return sql`
    CASE WHEN contains(${text}, '$') OR strlen(${text}) <> length(${text})
      THEN nullif(regexp_extract(${text}, ${`[${CURRENCIES}]`}), '')
    END`;
}

const AROUND_DIGITS = new RegExp(String.raw`^[\s(\u2212${CURRENCIES}+-]+|[\s)${CURRENCIES}+-]+$`, 'g');
const IS_WITH_POINT = new RegExp(`^${WITH_POINT}$`);
const IS_WITH_COMMA = new RegExp(`^${WITH_COMMA}$`);

export function markProvenBy(text: string): 'point' | 'comma' | undefined {
  const digits = text.slice(0, 200).replace(AROUND_DIGITS, '');
  const isPoint = IS_WITH_POINT.test(digits);
  return isPoint === IS_WITH_COMMA.test(digits) ? undefined : isPoint ? 'point' : 'comma';
}

/** The number with a point and nothing between its thousands; NULL if the text is no number. */
function normalized(text: Sql, mark: DecimalMark): Sql {
  return using('spelt', bare(text), (spelt) => {
    const fromPoint = sql`WHEN ${matches(spelt, WITH_POINT)} THEN translate(${spelt}, ${`,${GAP}`}, '')`;
    const fromComma = sql`WHEN ${matches(spelt, WITH_COMMA)} THEN translate(${spelt}, ${`,.${GAP}`}, '.')`;
    if (mark === 'point') return sql`CASE ${fromPoint} END`;
    const doubt = mark === 'unproven' ? sql`WHEN ${matches(spelt, ambiguousWith('.'))} THEN NULL` : sql``;
    return sql`CASE ${doubt} ${fromComma} ${fromPoint} END`;
  });
}

/** Casts at once what is plainly written, as nearly every value is. */
function converted(text: Sql, plain: string, type: Sql, otherwise: Sql): Sql {
  return sql`
    CASE WHEN ${text} IS NULL THEN NULL WHEN ${matches(text, plain)} THEN TRY_CAST(${text} AS ${type})
      ELSE ${otherwise} END`;
}

/**
 * A fraction is not rounded away, and an exponent is refused: a spreadsheet that writes an id so has dropped digits.
 */
export function toInteger(text: Sql, type: 'int' | 'bigint', mark: DecimalMark): Sql {
  const plain = normalized(text, mark === 'point' ? mark : 'comma');
  const digits = sql`regexp_extract(${plain}, ${String.raw`^([+-]?\d+)(?:\.0*)?$`}, 1)`;
  return converted(text, String.raw`-?\d+`, typeName(type), sql`TRY_CAST(${digits} AS ${typeName(type)})`);
}

/** Decimal places that the type cannot hold are refused, unless they are the far-off noise of binary floating point. */
export function toDecimal(text: Sql, precision: number, scale: number, mark: DecimalMark): Sql {
  const type = typeName(`decimal(${precision},${scale})`);
  const finer = typeName(`decimal(38,${Math.min(scale + 6, 38)})`);
  // DuckDB would round 5e-17 up to the last decimal place.
  const orZero = (number: Sql) =>
    sql`CASE WHEN abs(TRY_CAST(${number} AS double)) < ${10 ** -(scale + 6) / 2} THEN '0' ELSE ${number} END`;
  const exact = using('number', using('plain', normalized(text, mark), orZero), (number) => {
    const value = sql`TRY_CAST(${number} AS ${type})`;
    const lost = sql`abs(CAST(TRY_CAST(${number} AS ${finer}) - TRY_CAST(${value} AS ${finer}) AS double))`;
    const hasNoFurtherDigit = sql`NOT regexp_matches(${number}, ${String.raw`\.\d{${scale}}0*[1-9]\d*$`})`;
    const isKept = using('lost', lost, (amount) => isNoise(amount, number, scale));
    return sql`CASE WHEN coalesce(${isKept}, ${hasNoFurtherDigit}) THEN ${value} END`;
  });
  const places = mark === 'point' ? scale : Math.min(scale, 2);
  return converted(text, String.raw`-?\d+(\.\d{0,${places}})?`, type, exact);
}

/**
 * A double prints up to 17 digits, of which the last may be off by a few. A long sum is further off, but still far
 * below the last decimal place that is kept.
 */
function isNoise(lost: Sql, number: Sql, scale: number): Sql {
  const size = sql`abs(TRY_CAST(${number} AS double))`;
  const place = 10 ** -scale;
  const digits = sql`length(regexp_replace(${number}, ${String.raw`[eE].*|\D`}, '', 'g'))`;
  return sql`
    ${lost} = 0
    OR ${lost} <= least(${size} * ${1e-13}, ${place / 1000}) AND ${digits} >= 15
    OR ${lost} <= least(${size} * ${2 ** -51}, ${place / 5}) AND ${digits} BETWEEN 15 AND 17`;
}

export function toDouble(text: Sql, mark: DecimalMark): Sql {
  const plain = mark === 'point' ? String.raw`-?\d{1,99}(\.\d+)?` : String.raw`-?\d{1,99}`;
  return converted(text, plain, sql`double`, finite(normalized(text, mark)));
}

function finite(number: Sql): Sql {
  return using(
    'number',
    sql`TRY_CAST(${number} AS double)`,
    (value) => sql`CASE WHEN isfinite(${value}) THEN ${value} END`,
  );
}

export function plainInteger(type: 'int' | 'bigint'): PlainSpelling {
  const value = (text: Sql) => sql`TRY_CAST(${text} AS ${typeName(type)})`;
  return { holds: (text) => sql`CAST(${value(text)} AS varchar) = ${text}`, value };
}

/** With a point and at most so many places. Three places are not plain, as that point might set off thousands. */
export function plainFraction(type: ScalarType, places: number): PlainSpelling {
  const fractions = [1, 2].filter((count) => count <= places).map((count) => String.raw`\.\d{${count}}`);
  if (places > 3) fractions.push(String.raw`\.\d{4,${places}}`);
  return {
    holds: (text) => matches(text, String.raw`-?\d{1,38}(${fractions.join('|')})?`),
    value: (text) => sql`TRY_CAST(${text} AS ${typeName(type)})`,
    spellings: (text) => sql`CASE WHEN contains(${text}, '.') THEN ${Spelling.provenNumber} ELSE 0 END`,
  };
}

export function numberSpellings(text: Sql, mark: DecimalMark): Sql {
  const [own, other] = mark === 'point' ? [WITH_POINT, WITH_COMMA] : [WITH_COMMA, WITH_POINT];
  const bits = using('spelt', bare(text), (spelt) => {
    return sql`
      CASE WHEN ${matches(spelt, ambiguousWith('.,'))} THEN ${Spelling.ambiguousNumber}
        WHEN ${matches(spelt, own)} THEN ${Spelling.provenNumber}
        WHEN ${matches(spelt, other)} THEN ${Spelling.contraryNumber}
        ELSE 0
      END`;
  });
  // Two decimal places after the expected mark are the common case, and need no closer look.
  const [ownMark, otherMark] = mark === 'point' ? ['.', ','] : [',', '.'];
  return sql`
    CASE WHEN contains(${text}, ${otherMark}) OR instr(${text}, ${ownMark}) BETWEEN 1 AND strlen(${text}) - 3
        THEN ${bits}
      WHEN contains(${text}, ${ownMark}) THEN ${Spelling.provenNumber}
      ELSE 0
    END`;
}

export function numberCauses(text: Sql, type: ScalarType, mark: DecimalMark): Cause[] {
  const rounded = { when: matches(text, String.raw`\s*[+-]?\d([.,]\d+)?[eE]\+?\d+\s*`), value: ROUNDED };
  const otherMark = {
    when: sql`${numberSpellings(text, mark)} IN (${Spelling.contraryNumber}, ${Spelling.ambiguousNumber})`,
    value: 'it may have the other decimal mark than the setting decimalMark says (--decimal-mark)',
  };
  // With an unproven mark, what is expected names that setting already.
  return [...(type === 'int' || type === 'bigint' ? [rounded] : []), ...(mark === 'unproven' ? [] : [otherMark])];
}
