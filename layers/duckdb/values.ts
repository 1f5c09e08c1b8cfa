/** A number as its digits, which may be more than a JavaScript number holds. */
export class Digits {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** A value of any type in a form that JavaScript holds exactly. A struct and a map are both a `Map`. */
export type Value = null | boolean | string | Digits | Value[] | Map<string, Value>;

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
