/* As much as we use of the libraries that bring no types. */

declare module 'snappyjs' {
  const snappy: { uncompress(packed: Buffer, maxLength: number): Buffer };
  export default snappy;
}

declare module 'lz4js' {
  /** Gives the position in `target` at which the block ends. */
  const lz4: { decompressBlock(packed: Buffer, target: Buffer, start: number, length: number, at: number): number };
  export default lz4;
}

declare module 'unbzip2-stream' {
  /** It emits its data and its errors while it is being written to. */
  export default function unbzip2(): NodeJS.ReadWriteStream;
}
