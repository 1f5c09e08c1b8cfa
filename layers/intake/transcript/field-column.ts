import { isDecimalType } from '../../sql/columns.ts';
import { cast, name, type Sql, sql } from '../../sql/sql.ts';
import type { Bytes } from '../text/bytes.ts';
import type { QuickReader } from '../values/quick-readers.ts';
import { NumberColumn, TextColumn } from './columns.ts';

/** One field of a table: its typed value wherever a quick reader can read it, and else its text. */
export class FieldColumn {
  /** The quick reader has read every value. */
  isPlain: boolean;
  readonly texts: TextColumn;
  /** Missing if there is no reader, or if the texts are their own values. */
  readonly values: NumberColumn | undefined;
  readonly #read: QuickReader['read'] | undefined;
  /** A fraction's text also shows whether it has a decimal mark. */
  readonly #keepsText: boolean;

  constructor(column: string, reader?: QuickReader) {
    const type = reader?.type ?? 'text';
    this.isPlain = reader !== undefined;
    this.texts = new TextColumn(column);
    this.values = type === 'text' ? undefined : new NumberColumn(`quick_${column}`, type);
    this.#read = reader?.read;
    this.#keepsText = type === 'text' || type === 'double' || isDecimalType(type);
  }

  /** Empty text is null. */
  set(row: number, text: Bytes, start: number, end: number): void {
    if (end === start) return;
    if (this.isPlain && this.#read) {
      const value = this.#read(text.buffer, start, end);
      if (Number.isNaN(value)) this.isPlain = false;
      else this.values?.set(row, value);
      if (this.isPlain && !this.#keepsText) return;
    }
    this.texts.set(row, text, start, end);
  }

  /** For a text with a `""` in it, which stands for one quote. */
  setUnquoted(row: number, text: Bytes, start: number, end: number): void {
    this.isPlain = false;
    this.texts.setUnquoted(row, text, start, end);
  }

  get columns(): (TextColumn | NumberColumn)[] {
    return this.values ? [this.texts, this.values] : [this.texts];
  }

  /** If not all was plain, this gives every row a text. A value that was read already is spelt as DuckDB spells it. */
  get wholeText(): Sql | undefined {
    if (this.isPlain || !this.values || this.#keepsText) return undefined;
    return sql`coalesce(${name(this.texts.name)}, ${cast(name(this.values.name), 'text')})`;
  }
}
