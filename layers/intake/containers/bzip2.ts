import { type Codec, orDamaged } from './codec.ts';

export const bzip2: Codec = {
  name: 'bzip2',
  // The digits of pi open a block, and those of its square root end an empty stream.
  recognizes: (head) => /^425a683[1-9](314159265359|177245385090)/.test(head.toString('hex', 0, 10)),

  async *unpack(blocks, grown) {
    const stream = (await import('unbzip2-stream')).default();
    const unpacked: Buffer[] = [];
    stream.on('data', (block: Buffer) => {
      grown(block.length);
      unpacked.push(block);
    });
    stream.on('error', (error) => {
      throw error instanceof TypeError ? new Error('unexpected end of file') : error;
    });
    for await (const block of blocks) {
      orDamaged(() => stream.write(block));
      yield* unpacked.splice(0);
    }
    orDamaged(() => stream.end());
    yield* unpacked.splice(0);
  },
};
