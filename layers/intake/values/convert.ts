import { digitsOf, type ScalarType } from '../../sql/columns.ts';
import { sql } from '../../sql/sql.ts';
import type { DecimalMark } from '../dialect/dialect.ts';
import type { Converter } from './converter.ts';
import type { DateConventions } from './dates.ts';
import { dateCauses, dateSpellings, toDate, toTimestamp } from './dates.ts';
import { currencyOf, numberCauses, numberSpellings, toDecimal, toDouble, toInteger } from './numbers.ts';
import { trimmed } from './text.ts';

/** How a file spells what could be read in two ways. */
export interface Conventions extends DateConventions {
  decimalMark: DecimalMark;
}

export function converterFor(type: ScalarType, conventions: Conventions): Converter {
  const { decimalMark } = conventions;
  const number = (expected: string, value: Converter['value']): Converter => ({
    value,
    expected: decimalMark === 'unproven' ? `${expected}, or needs the setting decimalMark (--decimal-mark)` : expected,
    causes: (text) => numberCauses(text, type, decimalMark),
    spellings: (text) => numberSpellings(text, decimalMark),
    currency: currencyOf,
  });
  const time = (expected: string, convert: typeof toDate): Converter => ({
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
      return time('a date', toDate);
    case 'timestamp':
      return time('a timestamp', toTimestamp);
    case 'int':
    case 'bigint':
      return number(`a ${type === 'int' ? 32 : 64}-bit integer`, (text) => toInteger(text, type, decimalMark));
    case 'float':
    case 'double':
      return number('a number', (text) => toDouble(text, decimalMark));
    default:
      return number(`a ${type.toUpperCase()}`, (text) => toDecimal(text, ...digitsOf(type), decimalMark));
  }
}
