import { digitsOf, type ScalarType, sql } from '../../sql/index.ts';
import type { IntakeSettings } from '../source.ts';
import type { Converter } from './converter.ts';
import { type DateFormat, dateCauses, dateClues, toDate, toTimestamp } from './dates.ts';
import { currencyOf, numberCauses, numberClues, toDecimal, toDouble, toInteger } from './numbers.ts';
import {
  type QuickReader,
  quickBoolean,
  quickDate,
  quickDecimal,
  quickDouble,
  quickInteger,
  quickText,
  quickTimestamp,
  quickTimestampWithOffset,
} from './quick-readers.ts';
import { trimmed } from './text.ts';

/** How values are written. While a convention is `auto`, dates are read month first and numbers with a point. */
export interface ValueFormat extends DateFormat, Pick<IntakeSettings, 'decimalMark' | 'null'> {
  /** The format has numbers of its own, as JSON and Parquet do. Their point says nothing about the source's texts. */
  hasTypedNumbers?: boolean;
}

export function converterFor(type: ScalarType, format: ValueFormat): Converter {
  const mark = format.decimalMark === 'comma' ? 'comma' : 'point';
  const number = (expected: string, value: Converter['value']): Converter => ({
    value,
    expected,
    causes: (text) => numberCauses(text, type, mark),
    clues: (text, read) => numberClues(text, format.hasTypedNumbers ? undefined : read),
    currency: currencyOf,
  });
  const time = (expected: string, convert: typeof toDate): Converter => ({
    value: (text) => convert(text, format),
    expected,
    causes: (text) => dateCauses(text, format),
    clues: (text) => dateClues(text, format),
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
      return number(`a ${type === 'int' ? 32 : 64}-bit integer`, (text) => toInteger(text, type, mark));
    case 'float':
    case 'double':
      return number('a number', (text) => toDouble(text, mark));
    default:
      return number(`a ${type.toUpperCase()}`, (text) => toDecimal(text, ...digitsOf(type), mark));
  }
}

/** What reads a type's usual spelling as `converterFor` would, if anything does. */
export function quickReaderFor(type: ScalarType, { decimalMark, timeZone }: ValueFormat): QuickReader | undefined {
  if (type === 'text') return quickText;
  if (type === 'boolean') return quickBoolean;
  if (type === 'date') return quickDate;
  if (type === 'timestamp') return timeZone ? quickTimestampWithOffset : quickTimestamp;
  if (type === 'int' || type === 'bigint') return quickInteger(type);
  if (type === 'binary' || decimalMark === 'comma') return undefined;
  return type === 'float' || type === 'double' ? quickDouble : quickDecimal(...digitsOf(type));
}
