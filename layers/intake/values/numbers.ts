import { type ScalarType, type Sql, sql, typeName } from '../../sql/index.ts';
import { ambiguityOf, bitOf, proofOf } from '../conventions/clues.ts';
import type { Cause } from './converter.ts';
import { ROUNDED } from './ids.ts';
import { matches, type Respelling, respelt, trimmed, using } from './text.ts';

type DecimalMark = 'point' | 'comma';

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

/** The number with a point and nothing between its thousands; NULL if the text is no number. */
function normalized(text: Sql, mark: DecimalMark): Sql {
  return using('spelt', bare(text), (spelt) => {
    const fromPoint = sql`WHEN ${matches(spelt, WITH_POINT)} THEN translate(${spelt}, ${`,${GAP}`}, '')`;
    const fromComma = sql`WHEN ${matches(spelt, WITH_COMMA)} THEN translate(${spelt}, ${`,.${GAP}`}, '.')`;
    return mark === 'point' ? sql`CASE ${fromPoint} END` : sql`CASE ${fromComma} ${fromPoint} END`;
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
  const plain = normalized(text, mark);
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

const AMBIGUOUS = bitOf(ambiguityOf('decimalMark', 'comma'));
const PROVES = { point: bitOf(proofOf('decimalMark', 'point')), comma: bitOf(proofOf('decimalMark', 'comma')) };

/** The clue of a number that a quick reader has read, which is never ambiguous. */
export const quickNumberClues = (text: Sql) => sql`CASE WHEN contains(${text}, '.') THEN ${PROVES.point} ELSE 0 END`;

/** What a text shows of its decimal mark. Without its converted `value`, only a text with a comma counts. */
export function numberClues(text: Sql, value?: Sql): Sql {
  const bits = using(
    'spelt',
    bare(text),
    (spelt) => sql`
      CASE
        WHEN ${matches(spelt, ambiguousWith('.,'))} THEN ${AMBIGUOUS}
        WHEN ${matches(spelt, WITH_POINT)} THEN ${PROVES.point}
        WHEN ${matches(spelt, WITH_COMMA)} THEN ${PROVES.comma}
        ELSE 0
      END`,
  );
  if (!value) return sql`CASE WHEN contains(${text}, ',') THEN ${bits} ELSE 0 END`;
  // Up to two decimal places after a point are the common case, and need no closer look.
  return sql`
    CASE
      WHEN contains(${text}, ',') OR instr(${text}, '.') BETWEEN 1 AND strlen(${text}) - 3 THEN ${bits}
      WHEN ${value} IS NOT NULL THEN ${quickNumberClues(text)}
      ELSE 0
    END`;
}

/** Marks a number of JSON's or Parquet's own, so that its point is never taken to set off thousands. */
export function withCertainPoint(text: Sql): Sql {
  return sql`CASE WHEN ${text}[-4] = '.' AND ${matches(text, ambiguousWith('.'))} THEN ${text} || '0' ELSE ${text} END`;
}

export function numberCauses(text: Sql, type: ScalarType, mark: DecimalMark): Cause[] {
  const rounded = { when: matches(text, String.raw`\s*[+-]?\d([.,]\d+)?[eE]\+?\d+\s*`), value: ROUNDED };
  const otherMark = {
    when: sql`${numberClues(text, sql`NULL`)} IN (${PROVES[mark === 'point' ? 'comma' : 'point']}, ${AMBIGUOUS})`,
    value: `it may have another decimal mark than the ${mark} (--decimal-mark)`,
  };
  return [...(type === 'int' || type === 'bigint' ? [rounded] : []), otherMark];
}
