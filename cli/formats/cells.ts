import { asText, type Value } from '../../layers/duckdb/values.ts';

export const shown = (value: Value) => (value === null ? 'NULL' : asText(value));

/** Empty text is quoted and null is not. */
export function asRawCsvField(value: Value): string {
  const text = asText(value);
  return value === '' || /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The same, with a leading apostrophe that keeps a spreadsheet from running text as a formula. */
export function asCsvField(value: Value): string {
  return asRawCsvField(typeof value === 'string' && /^(\s*[=+\-@]|[\t\r\n])/.test(value) ? `'${value}` : value);
}
