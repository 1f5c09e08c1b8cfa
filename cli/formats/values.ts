import * as duckdb from '@duckdb/node-api';

/** A number as its digits, which may be more than a JavaScript number holds. */
export class Digits {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Value = null | boolean | string | Digits | Value[] | Map<string, Value>;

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
  if (TIMESTAMPS.some((type) => value instanceof type))
    return value.toString().replace(/^([\d-]+) ([\d:.]+)$/, '$1T$2Z');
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

export function asJson(value: Value): string {
  if (value instanceof Digits) return value.text;
  if (Array.isArray(value)) return `[${value.map(asJson).join(',')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${Array.from(value, ([key, item]) => `${JSON.stringify(key)}:${asJson(item)}`).join(',')}}`;
}

export function asText(value: Value): string {
  return value === null ? '' : typeof value === 'string' ? value : asJson(value);
}

/** Empty text is quoted and null is not. A leading apostrophe keeps a spreadsheet from running text as a formula. */
export function asCsvField(value: Value): string {
  const text = typeof value === 'string' && /^(\s*[=+\-@]|[\t\r\n])/.test(value) ? `'${value}` : asText(value);
  return value === '' || /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
