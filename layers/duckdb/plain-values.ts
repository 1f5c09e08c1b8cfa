import * as duckdb from '@duckdb/node-api';
import { asText, Digits, isoTimestamp, type Value } from './values.ts';

const TIMESTAMPS = [
  duckdb.DuckDBTimestampValue,
  duckdb.DuckDBTimestampSecondsValue,
  duckdb.DuckDBTimestampMillisecondsValue,
  duckdb.DuckDBTimestampNanosecondsValue,
];

export function plainValue(value: duckdb.DuckDBValue): Value {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  // JSON has no NaN or Infinity, so those become text.
  if (typeof value === 'number') return Number.isFinite(value) ? new Digits(String(value)) : String(value);
  if (typeof value === 'bigint' || value instanceof duckdb.DuckDBDecimalValue) return new Digits(value.toString());
  if (value instanceof duckdb.DuckDBTimestampTZValue) return plainValue(new duckdb.DuckDBTimestampValue(value.micros));
  if (TIMESTAMPS.some((type) => value instanceof type)) return isoTimestamp(value.toString());
  if (value instanceof duckdb.DuckDBListValue || value instanceof duckdb.DuckDBArrayValue)
    return value.items.map(plainValue);
  if (value instanceof duckdb.DuckDBStructValue) {
    return new Map(Object.entries(value.entries).map(([key, item]) => [key, plainValue(item)]));
  }
  if (value instanceof duckdb.DuckDBMapValue) {
    return new Map(value.entries.map((entry) => [asText(plainValue(entry.key)), plainValue(entry.value)]));
  }
  return value instanceof duckdb.DuckDBUnionValue ? plainValue(value.value) : value.toString();
}
