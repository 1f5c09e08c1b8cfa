import { messageOf } from '../../base/errors.ts';
import { FileFault } from '../../base/file-fault.ts';
import type { Blocks } from '../text/blocks.ts';

/** Hears that so many more bytes have been unpacked. */
export type Grown = (bytes: number, usedUp?: number) => void;

/** A compression that may be around any file. It is known by the file's first bytes, never by its name. */
export interface Codec {
  name: string;
  recognizes(head: Buffer): boolean;
  /**
   * Throws `Damaged` if the data is not whole. `grown` is told of each unpacked block at once, and of how much has been
   * used up if the codec reads ahead. It may throw.
   */
  unpack(blocks: Blocks, grown: Grown): Blocks;
}

/** Packed data is cut off or is not what its codec writes. The message says which. */
export class Damaged extends Error {}

/** Whatever a library throws at packed bytes means that they are damaged. */
export function orDamaged<T>(unpack: () => T): T {
  try {
    return unpack();
  } catch (cause) {
    throw cause instanceof FileFault ? cause : new Damaged(messageOf(cause), { cause });
  }
}

/** Reads a stream in pieces of the sizes that its framing gives. */
export class ByteReader {
  readonly #blocks: AsyncIterator<Buffer>;
  #pending: Buffer = Buffer.alloc(0);

  constructor(blocks: Blocks) {
    this.#blocks = blocks[Symbol.asyncIterator]();
  }

  async isAtEnd(): Promise<boolean> {
    return !(await this.#fill(1));
  }

  async take(length: number): Promise<Buffer> {
    if (!(await this.#fill(length))) throw new Damaged('unexpected end of file');
    const taken = this.#pending.subarray(0, length);
    this.#pending = this.#pending.subarray(length);
    return taken;
  }

  async close(): Promise<void> {
    await this.#blocks.return?.();
  }

  async #fill(length: number): Promise<boolean> {
    const parts = [this.#pending];
    let held = this.#pending.length;
    while (held < length) {
      const next = await this.#blocks.next();
      if (next.done) break;
      parts.push(next.value);
      held += next.value.length;
    }
    if (parts.length > 1) this.#pending = Buffer.concat(parts);
    return held >= length;
  }
}
