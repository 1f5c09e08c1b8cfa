import { closingQuote, QUOTE, SPACE } from './records.ts';

/** Splits a delimited row into fields. It is reused from row to row, and makes no object for a row or a field. */
export class Fields {
  count = 0;
  readonly #separator: number;
  readonly #padded: boolean;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #quoted: boolean[] = [];

  constructor({ separator, padded }: { separator: string; padded: boolean }) {
    this.#separator = separator.charCodeAt(0);
    this.#padded = padded;
  }

  /** False if text follows a closing quote, which leaves the row's meaning in doubt. */
  split(bytes: Buffer, start: number, end: number): boolean {
    const separator = this.#separator;
    this.count = 0;
    for (let fieldStart = start; fieldStart <= end; ) {
      let at = fieldStart;
      while (at < end && bytes[at] === SPACE) at++;
      if (at < end && bytes[at] === QUOTE) {
        const closing = closingQuote(bytes, at, end);
        if (closing < 0) return false;
        this.#add(at + 1, closing, true);
        for (at = closing + 1; at < end && bytes[at] === SPACE; ) at++;
        if (at < end && bytes[at] !== separator) return false;
      } else {
        const textStart = this.#padded ? at : fieldStart;
        while (at < end && bytes[at] !== separator) at++;
        let textEnd = at;
        while (this.#padded && textEnd > textStart && bytes[textEnd - 1] === SPACE) textEnd--;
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

  /** If so, its quotes are doubled. */
  isQuoted(field: number): boolean {
    return this.#quoted[field] ?? false;
  }

  /** The fields as strings, for the few rows that are looked at before staging. */
  texts(bytes: Buffer): string[] {
    return Array.from({ length: this.count }, (_, field) => {
      const text = bytes.toString('utf8', this.start(field), this.end(field));
      return this.isQuoted(field) ? text.replaceAll('""', '"') : text;
    });
  }

  #add(start: number, end: number, quoted: boolean): void {
    this.#starts[this.count] = start;
    this.#ends[this.count] = end;
    this.#quoted[this.count++] = quoted;
  }
}

/** The fields of one line; none if it is malformed. */
export function fieldsOf(line: string, separator: string): string[] {
  const bytes = Buffer.from(line);
  const fields = new Fields({ separator, padded: false });
  return fields.split(bytes, 0, bytes.length) ? fields.texts(bytes) : [];
}
