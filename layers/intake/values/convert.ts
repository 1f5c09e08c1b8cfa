import { digitsOf, type ScalarType } from '../../sql/columns.ts';
import { type Sql, sql } from '../../sql/sql.ts';
import type { DecimalMark } from '../dialect/dialect.ts';
import type { Converter, PlainSpelling } from './converter.ts';
import type { DateConventions } from './dates.ts';
import { dateCauses, dateSpellings, plainDate, plainTimestamp, toDate, toTimestamp } from './dates.ts';
import {
  currencyOf,
  numberCauses,
  numberSpellings,
  plainFraction,
  plainInteger,
  toDecimal,
  toDouble,
  toInteger,
} from './numbers.ts';
import type { QuickReader } from './quick-readers.ts';
import {
  quickBoolean,
  quickDate,
  quickDecimal,
  quickDouble,
  quickInteger,
  quickText,
  quickTimestamp,
} from './quick-readers.ts';
import { trimmed } from './text.ts';
/** How a file spells what could be read in two ways. */
export interface Conventions extends DateConventions {
  decimalMark: DecimalMark;
  /** As the setting. */
  null?: string;
}

export function converterFor(type: ScalarType, conventions: Conventions): Converter {
  const { decimalMark } = conventions;
  const number = (expected: string, value: Converter['value'], plain?: PlainSpelling): Converter => ({
    value,
    plain,
    expected: decimalMark === 'unproven' ? `${expected}, or needs the setting decimalMark (--decimal-mark)` : expected,
    causes: (text) => numberCauses(text, type, decimalMark),
    spellings: (text) => numberSpellings(text, decimalMark),
    currency: currencyOf,
  });
  const withPoint = (plain: PlainSpelling) => (decimalMark === 'point' ? plain : undefined);
  const time = (expected: string, convert: typeof toDate, plain: PlainSpelling): Converter => ({
    plain,
    value: (text) => convert(text, conventions),
    expected,
    causes: (text) => dateCauses(text, conventions),
    spellings: (text) => dateSpellings(text, conventions),
  });
  switch (type) {
    case 'binary':
    case 'text':
      return { value: (text) => text, expected: 'text' };
    case 'boolean':
      return { value: (text) => sql`TRY_CAST(${trimmed(text)} AS boolean)`, expected: 'true or false' };
    case 'date':
      return time('a date', toDate, plainDate);
    case 'timestamp':
      return time('a timestamp', toTimestamp, plainTimestamp);
    case 'int':
    case 'bigint':
      return number(
        `a ${type === 'int' ? 32 : 64}-bit integer`,
        (text) => toInteger(text, type, decimalMark),
        plainInteger(type),
      );
    case 'float':
    case 'double':
      return number('a number', (text) => toDouble(text, decimalMark), withPoint(plainFraction('double', 20)));
    default: {
      const [precision, scale] = digitsOf(type);
      const value = (text: Sql) => toDecimal(text, precision, scale, decimalMark);
      return number(`a ${type.toUpperCase()}`, value, withPoint(plainFraction(type, scale)));
    }
  }
}

/** What reads a type's usual spelling as `converterFor` would, if anything does. */
export function quickReaderFor(
  type: ScalarType,
  { decimalMark, null: nullMark }: Conventions,
): QuickReader | undefined {
  if (type === 'text') return quickText(nullMark);
  if (type === 'boolean') return quickBoolean;
  if (type === 'date') return quickDate;
  if (type === 'timestamp') return quickTimestamp;
  if (type === 'int' || type === 'bigint') return quickInteger(type);
  if (type === 'binary' || decimalMark !== 'point') return undefined;
  return type === 'float' || type === 'double' ? quickDouble : quickDecimal(...digitsOf(type));
}
