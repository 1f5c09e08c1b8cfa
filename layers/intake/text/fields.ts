import type { Escape, Splitting } from '../dialect/dialect.ts';
import { BACKSLASH, CAPITAL_N, EQUALS, QUOTE, SPACE, TAB } from './ascii.ts';
import { closingQuote } from './records.ts';

const COPY_ESCAPES: Record<string, string> = {
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  0: '\0',
  Z: '\x1a',
};

/** Splits a delimited row into fields. It is reused from row to row, and makes no object for a row or a plain field. */
export class Fields {
  count = 0;
  readonly #separator: number;
  readonly #padded: boolean;
  readonly #hasQuotes: boolean;
  readonly #escape: Escape;
  readonly #nullMark?: Buffer;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #quoted: boolean[] = [];

  constructor({ separator, padded = false, ignoresQuotes, escape: style = 'doubled', nullMark }: Splitting) {
    this.#separator = separator.charCodeAt(0);
    this.#padded = padded;
    this.#hasQuotes = !ignoresQuotes;
    this.#escape = style;
    this.#nullMark = nullMark === undefined ? undefined : Buffer.from(nullMark);
  }

  /** False if text follows a closing quote, which leaves the row's meaning in doubt. */
  split(bytes: Buffer, start: number, end: number): boolean {
    const separator = this.#separator;
    const isCopy = this.#escape === 'copy';
    const tab = this.#padded && separator !== TAB ? TAB : SPACE;
    this.count = 0;
    for (let fieldStart = start; fieldStart <= end; ) {
      let at = fieldStart;
      while (at < end && (bytes[at] === SPACE || bytes[at] === tab)) at++;
      if (at < end && bytes[at] === QUOTE && this.#hasQuotes) {
        const closing = closingQuote(bytes, at, end, this.#escape !== 'doubled');
        if (closing < 0) return false;
        this.#add(at + 1, closing, true);
        for (at = closing + 1; at < end && (bytes[at] === SPACE || bytes[at] === tab); ) at++;
        if (at < end && bytes[at] !== separator) return false;
      } else {
        const textStart = this.#padded ? at : fieldStart;
        while (at < end && bytes[at] !== separator) at += isCopy && bytes[at] === BACKSLASH && at + 1 < end ? 2 : 1;
        let textEnd = at;
        while (this.#padded && textEnd > textStart && (bytes[textEnd - 1] === SPACE || bytes[textEnd - 1] === tab))
          textEnd--;
        this.#add(textStart, textEnd, false);
      }
      fieldStart = at + 1;
    }
    return true;
  }

  start(field: number): number {
    return this.#starts[field] ?? 0;
  }

  end(field: number): number {
    return this.#ends[field] ?? 0;
  }

  isQuoted(field: number): boolean {
    return this.#quoted[field] ?? false;
  }

  /** If so, each `""` between its start and its end stands for one quote. */
  hasDoubledQuotes(bytes: Buffer, field: number): boolean {
    return this.isQuoted(field) && this.#escape === 'doubled' && this.#holds(bytes, field, QUOTE);
  }

  /** A lone zero byte is null, and so are an unquoted `\N` and the mark that the settings name. */
  isNull(bytes: Buffer, field: number): boolean {
    const start = this.start(field);
    const length = this.end(field) - start;
    const mark = this.#nullMark;
    if (length === 1 && bytes[start] === 0) return true;
    if (this.isQuoted(field) || mark?.length === 0) return false;
    if (length === 2 && bytes[start] === BACKSLASH && bytes[start + 1] === CAPITAL_N) return true;
    return length === mark?.length && mark.compare(bytes, start, start + length) === 0;
  }

  /** The field's value, if it has backslashes to undo, or is `="0012"`, which keeps a spreadsheet from changing it. */
  rewritten(bytes: Buffer, field: number): Buffer | undefined {
    const start = this.start(field);
    const end = this.end(field);
    const mayBeGuarded = bytes[start] === EQUALS && bytes[end - 1] === QUOTE && this.#hasQuotes;
    if (!mayBeGuarded && !this.#hasEscapes(bytes, field)) return undefined;
    const text = this.#unescaped(bytes.toString('utf8', start, end), field);
    return Buffer.from(mayBeGuarded ? text.replace(/^="([^"]*)"$/, '$1') : text);
  }

  /** The fields as strings, for the few rows that are looked at before staging. */
  texts(bytes: Buffer): string[] {
    return Array.from({ length: this.count }, (_, field) => {
      const text = this.rewritten(bytes, field)?.toString();
      return text ?? this.#unescaped(bytes.toString('utf8', this.start(field), this.end(field)), field);
    });
  }

  #hasEscapes(bytes: Buffer, field: number): boolean {
    if (this.#escape === 'doubled' || (this.#escape === 'backslash' && !this.isQuoted(field))) return false;
    return this.#holds(bytes, field, BACKSLASH);
  }

  #holds(bytes: Buffer, field: number, byte: number): boolean {
    for (let at = this.start(field), end = this.end(field); at < end; at++) if (bytes[at] === byte) return true;
    return false;
  }

  #unescaped(text: string, field: number): string {
    if (this.#escape === 'copy') return text.replace(/\\(.)/gs, (_, letter) => COPY_ESCAPES[letter] ?? letter);
    if (!this.isQuoted(field)) return text;
    return this.#escape === 'doubled' ? text.replaceAll('""', '"') : text.replace(/\\(["\\])/g, '$1');
  }

  #add(start: number, end: number, quoted: boolean): void {
    this.#starts[this.count] = start;
    this.#ends[this.count] = end;
    this.#quoted[this.count++] = quoted;
  }
}

/** The fields of one line; none if it is malformed. */
export function fieldsOf(line: string, splitting: Splitting | string): string[] {
  const bytes = Buffer.from(line);
  const fields = new Fields(typeof splitting === 'string' ? { separator: splitting } : splitting);
  return fields.split(bytes, 0, bytes.length) ? fields.texts(bytes) : [];
}
