import { FileFault } from '../../base/file-fault.ts';
import { CLOSING_BRACKET, SPACE } from '../text/ascii.ts';

const isContent = (byte: number) => byte > SPACE;

/** Follows a JSON file that starts with `[`, to tell whether it was cut off. */
export class TopLevelArray {
  #lastByte: number | undefined;
  /** The last record's line, and the bytes that were at hand after that record. */
  #lastLine = 1;
  #bytes: Buffer | undefined;
  #end = 0;

  seeBlock(block: Buffer): void {
    this.#lastByte = block.findLast(isContent) ?? this.#lastByte;
  }

  seeRecord(bytes: Buffer, end: number, line: number): void {
    this.#bytes = bytes;
    this.#end = end;
    this.#lastLine = line;
  }

  checkClosed(): void {
    // A record that is cut off after one of its own lists ends in a bracket too.
    const endsInRecord =
      this.#bytes?.[this.#end - 1] === CLOSING_BRACKET && !this.#bytes.subarray(this.#end).some(isContent);
    if (this.#lastByte === CLOSING_BRACKET && !endsInRecord) return;
    throw new FileFault(
      `starts an array that it does not close: it was cut off after line ${this.#lastLine}. Copy it again.`,
    );
  }
}
