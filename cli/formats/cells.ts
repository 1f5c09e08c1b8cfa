import type { Value } from '../../layers/duckdb/values.ts';
import { asText } from '../../layers/duckdb/values.ts';

export const shown = (value: Value) => (value === null ? 'NULL' : asText(value));

/** Empty text is quoted and null is not. A leading apostrophe keeps a spreadsheet from running text as a formula. */
export function asCsvField(value: Value): string {
  const text = typeof value === 'string' && /^(\s*[=+\-@]|[\t\r\n])/.test(value) ? `'${value}` : asText(value);
  return value === '' || /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
