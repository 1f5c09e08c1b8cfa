import { isDecimalType, name, type ScalarType } from '../../sql/index.ts';
import type { Bytes } from '../text/bytes.ts';
import type { QuickReader } from '../values/quick-readers.ts';
import { NumberColumn, TextColumn } from './columns.ts';

/** The names of the nth field's text and of its quickly read value. */
export const textOf = (field: number) => name(`field_${field}`);
export const quickValueOf = (field: number) => name(`quick_${field}`);

/** Whether a text is of use beside its value. A fraction's shows whether the file has a decimal mark. */
export const needsText = (type: ScalarType) => ['text', 'float', 'double'].includes(type) || isDecimalType(type);

/** One field: its typed value for as long as a quick reader can read it, and from then on its text. */
export class FieldColumn {
  /** The quick reader has read every value. */
  isPlain: boolean;
  readonly #texts: TextColumn;
  /** Missing if there is no reader, or if the texts are their own values. */
  readonly #values: NumberColumn | undefined;
  readonly #read: QuickReader['read'] | undefined;
  readonly #keepsText: boolean;

  constructor(field: number, reader: QuickReader | undefined, keepsText: boolean) {
    this.isPlain = reader !== undefined;
    this.#texts = new TextColumn(`field_${field}`);
    this.#values = reader && reader.type !== 'text' ? new NumberColumn(`quick_${field}`, reader.type) : undefined;
    this.#read = reader?.read;
    this.#keepsText = keepsText;
  }

  /** Empty text is null. */
  set(row: number, text: Bytes, start: number, end: number): void {
    if (!this.setIfPlain(row, text, start, end)) this.setText(row, text, start, end);
  }

  /** Sets nothing, and returns false, if the quick reader cannot read this value or an earlier one. */
  setIfPlain(row: number, text: Bytes, start: number, end: number): boolean {
    if (end === start) return true;
    if (!this.isPlain || !this.#read) return false;
    const value = this.#read(text.buffer, start, end);
    if (Number.isNaN(value)) return false;
    this.#values?.set(row, value);
    if (this.#keepsText) this.#texts.set(row, text, start, end);
    return true;
  }

  setText(row: number, text: Bytes, start: number, end: number): void {
    this.isPlain = false;
    this.#texts.set(row, text, start, end);
  }

  /** For a text with a `""` in it, which stands for one quote. */
  setUnquoted(row: number, text: Bytes, start: number, end: number): void {
    this.isPlain = false;
    this.#texts.setUnquoted(row, text, start, end);
  }

  get columns(): (TextColumn | NumberColumn)[] {
    return this.#values ? [this.#texts, this.#values] : [this.#texts];
  }
}
