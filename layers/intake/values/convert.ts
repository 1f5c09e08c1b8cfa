import { digitsOf, type ScalarType } from '../../sql/columns.ts';
import { sql } from '../../sql/sql.ts';
import type { DecimalMark } from '../chunk.ts';
import type { IntakeSettings } from '../source.ts';
import type { Converter } from './converter.ts';
import { dateSpellings, toDate, toTimestamp } from './dates.ts';
import { numberSpellings, toDecimal, toDouble, toInteger } from './numbers.ts';
import { trimmed } from './text.ts';

/** How a file spells what could be read in two ways. */
export interface Conventions {
  dateOrder: IntakeSettings['dateOrder'];
  decimalMark: DecimalMark;
}

export function converterFor(type: ScalarType, { dateOrder, decimalMark }: Conventions): Converter {
  const number = (expected: string, value: Converter['value']): Converter => ({
    value,
    expected: decimalMark === 'unproven' ? `${expected}, or needs the setting decimalMark (--decimal-mark)` : expected,
    spellings: (text) => numberSpellings(text, decimalMark),
  });
  const time = (expected: string, convert: typeof toDate): Converter => ({
    value: (text) => convert(text, dateOrder),
    expected,
    spellings: (text) => dateSpellings(text, dateOrder),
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
