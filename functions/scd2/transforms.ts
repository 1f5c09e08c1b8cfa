import type { Converter } from '../../layers/intake/values/converter.ts';
import { type EpochUnit, epochConverter } from '../../layers/intake/values/epochs.ts';
import { matches, trimmed } from '../../layers/intake/values/text.ts';
import type { FlatColumn } from '../../layers/job/index.ts';
import { parseTime } from '../../layers/spark-sql/translate.ts';
import {
  cast,
  firstOf,
  isDecimalType,
  join,
  type ScalarType,
  type Sql,
  sql,
  typeName,
} from '../../layers/sql/index.ts';
import type { Transform } from './settings.ts';

type Usual = (type: ScalarType) => Converter;

const TIMES = ['date', 'timestamp'];
const NUMBERS = ['int', 'bigint', 'double', 'decimal'];

/** What each transform reads its text as, and the types of column that can take that, besides STRING. */
const TRANSFORMS: Record<
  Exclude<Transform['kind'], 'cast_string' | 'cast_decimal'>,
  { reads: ScalarType; fits: string[] }
> = {
  to_date: { reads: 'date', fits: TIMES },
  to_timestamp: { reads: 'timestamp', fits: TIMES },
  cast_int: { reads: 'int', fits: NUMBERS },
  cast_long: { reads: 'bigint', fits: NUMBERS },
  epoch_to_timestamp: { reads: 'timestamp', fits: TIMES },
  epoch_to_timestamp_s: { reads: 'timestamp', fits: TIMES },
  epoch_to_timestamp_ms: { reads: 'timestamp', fits: TIMES },
  epoch_to_timestamp_us: { reads: 'timestamp', fits: TIMES },
  epoch_days_to_date: { reads: 'date', fits: TIMES },
  cast_boolean: { reads: 'boolean', fits: ['boolean'] },
};

const EPOCH_UNITS: Partial<Record<Transform['kind'], EpochUnit>> = {
  epoch_to_timestamp: 'milliseconds',
  epoch_to_timestamp_s: 'seconds',
  epoch_to_timestamp_ms: 'milliseconds',
  epoch_to_timestamp_us: 'microseconds',
  epoch_days_to_date: 'days',
};

export function canGive({ kind }: Transform, type: ScalarType): boolean {
  if (kind === 'cast_decimal') return isDecimalType(type) || type === 'double';
  if (kind === 'cast_string' || type === 'text') return true;
  return TRANSFORMS[kind].fits.includes(isDecimalType(type) ? 'decimal' : type);
}

/** Reads text as the transform says, and gives it the column's type. */
export function converterOf(transform: Transform, { type, role }: FlatColumn, usual: Usual): Converter {
  if (transform.kind === 'cast_string' || transform.kind === 'cast_decimal') return usual(type);
  const { reads } = TRANSFORMS[transform.kind];
  const converter = ownConverter(transform, reads, usual(reads), role === 'sequence');
  if (reads === type) return converter;

  const asType = (value: Sql) => sql`TRY_CAST(${value} AS ${typeName(type)})`;
  return {
    ...converter,
    value: (text) => asType(converter.value(text)),

    expected: (type === 'int' || isDecimalType(type) ? usual(type) : converter).expected,
  };
}

/** Parquet and JSON have typed values, which come as ISO dates and as true and false. So those are always read. */
function ownConverter(transform: Transform, type: ScalarType, usual: Converter, isSequence: boolean): Converter {
  const unit = EPOCH_UNITS[transform.kind];
  const epoch = unit && epochConverter(unit, isSequence);
  if (epoch) return { ...epoch, value: (text) => cast(epoch.value(text), type) };
  if ('formats' in transform && transform.formats.length > 0) {
    const inFormatsOr = (text: Sql, otherwise: Sql) => {
      const attempts = transform.formats.map((format) => cast(parseTime(trimmed(text), format), type));
      return sql`coalesce(${join([...attempts, otherwise])})`;
    };
    const asIso = (text: Sql) =>
      sql`CASE WHEN ${matches(text, String.raw`\d{4}-\d\d-\d\d.*`)} THEN ${usual.value(text)} END`;

    return {
      value: (text) => inFormatsOr(text, asIso(text)),

      expected: `${usual.expected} in a format of ${transform.kind}`,
    };
  }
  if ('trueValues' in transform && transform.trueValues.length + transform.falseValues.length > 0) {
    const isAmong = (text: Sql, values: string[]) => sql`lower(${trimmed(text)}) IN (${join(values)})`;
    const { trueValues, falseValues } = transform;
    return {
      value: (text) =>
        firstOf([
          { when: isAmong(text, [...trueValues, 'true']), value: true },
          { when: isAmong(text, [...falseValues, 'false']), value: false },
        ]),
      expected: 'one of the values of cast_boolean',
    };
  }
  return usual;
}
