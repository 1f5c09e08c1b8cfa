/** A number as its digits, which may be more than a JavaScript number holds. */
export class Digits {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Value = null | boolean | string | Digits | Value[] | Map<string, Value>;

/** Rows in batches. There is at least one batch, so that a result without rows has its names too. */
export type Result = AsyncIterable<{ names: string[]; rows: Value[][] }>;

export const isoTimestamp = (text: string) => text.replace(/^([\d-]+) ([\d:.]+)( UTC)?$/, '$1T$2Z');

export function asJson(value: Value): string {
  if (value instanceof Digits) return value.text;
  if (Array.isArray(value)) return `[${value.map(asJson).join(',')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${Array.from(value, ([key, item]) => `${JSON.stringify(key)}:${asJson(item)}`).join(',')}}`;
}

export function asText(value: Value): string {
  return value === null ? '' : typeof value === 'string' ? value : asJson(value);
}

export const shown = (value: Value) => (value === null ? 'NULL' : asText(value));

/** Empty text is quoted and null is not. A leading apostrophe keeps a spreadsheet from running text as a formula. */
export function asCsvField(value: Value): string {
  const text = typeof value === 'string' && /^(\s*[=+\-@]|[\t\r\n])/.test(value) ? `'${value}` : asText(value);
  return value === '' || /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
