import { type Sql, sql, typeName } from '../../sql/sql.ts';
import type { DecimalMark } from '../chunk.ts';
import { Spelling } from './spellings.ts';
import { matches, trimmed, using } from './text.ts';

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

export function markProvenBy(text: string): 'point' | 'comma' | undefined {
  const [isPoint, isComma] = [WITH_POINT, WITH_COMMA].map((pattern) => new RegExp(`^${pattern}$`).test(text.trim()));
  return isPoint === isComma ? undefined : isPoint ? 'point' : 'comma';
}

/** The number with a point and nothing between its thousands; NULL if the text is no number. */
function normalized(text: Sql, mark: DecimalMark): Sql {
  return using('spelt', trimmed(text), (spelt) => {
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
  const finer = typeName(`decimal(38,${Math.min(scale + 6, 38 - precision + scale)})`);
  const exact = using('number', normalized(text, mark), (number) => {
    const value = sql`TRY_CAST(${number} AS ${type})`;
    return sql`CASE WHEN ${value} = TRY_CAST(${number} AS ${finer}) THEN ${value} END`;
  });
  const places = mark === 'point' ? scale : Math.min(scale, 2);
  return converted(text, String.raw`-?\d+(\.\d{0,${places}})?`, type, exact);
}

export function toDouble(text: Sql, mark: DecimalMark): Sql {
  const plain = mark === 'point' ? String.raw`-?\d{1,99}(\.\d+)?` : String.raw`-?\d{1,99}`;
  return converted(text, plain, sql`double`, finite(normalized(text, mark)));
}

/** For JSON values, which know no thousands separators: there "3,125" is a mistake and not three thousand. */
export function toPlainDouble(text: Sql): Sql {
  return sql`CASE WHEN ${matches(text, String.raw`[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)} THEN ${finite(text)} END`;
}

function finite(number: Sql): Sql {
  return using(
    'number',
    sql`TRY_CAST(${number} AS double)`,
    (value) => sql`CASE WHEN isfinite(${value}) THEN ${value} END`,
  );
}

export function numberSpellings(text: Sql, mark: DecimalMark): Sql {
  const [own, other] = mark === 'point' ? [WITH_POINT, WITH_COMMA] : [WITH_COMMA, WITH_POINT];
  const bits = using('spelt', trimmed(text), (spelt) => {
    return sql`
      CASE WHEN ${matches(spelt, ambiguousWith('.,'))} THEN ${Spelling.ambiguousNumber}
        WHEN ${matches(spelt, other)} AND NOT ${matches(spelt, own)} THEN ${Spelling.contraryNumber} ELSE 0 END`;
  });
  // Two decimal places after the expected mark are the common case, and show nothing.
  const [ownMark, otherMark] = mark === 'point' ? ['.', ','] : [',', '.'];
  return sql`
    CASE WHEN contains(${text}, ${otherMark}) OR instr(${text}, ${ownMark}) BETWEEN 1 AND strlen(${text}) - 3
      THEN ${bits}
      ELSE 0
    END`;
}
