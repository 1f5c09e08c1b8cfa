export type Blocks = AsyncIterable<Buffer>;

/** A stream whose first bytes are known. */
export interface Peeked {
  head: Buffer;
  /** The head is all there is. */
  isWhole: boolean;
  /** The stream from its first byte. */
  blocks: Blocks;
}

/** Looks at the first bytes of a stream without using them up. */
export async function peek(blocks: Blocks, bytes: number): Promise<Peeked> {
  const iterator = blocks[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  let length = 0;
  while (length <= bytes) {
    const next = await iterator.next();
    if (next.done) break;
    taken.push(next.value);
    length += next.value.length;
  }
  async function* all() {
    try {
      yield* taken;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head: Buffer.concat(taken, Math.min(length, bytes)), isWhole: length <= bytes, blocks: all() };
}

export async function* watched(blocks: Blocks, watch: (block: Buffer) => void): Blocks {
  for await (const block of blocks) {
    watch(block);
    yield block;
  }
}

export function startsWith(bytes: Buffer, hex: string): boolean {
  return bytes.toString('hex', 0, hex.length / 2) === hex;
}
