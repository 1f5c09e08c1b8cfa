import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../base/errors.ts';
import { FileFault } from '../file-fault.ts';
import { type Blocks, startsWith } from './blocks.ts';

const FREE_BYTES = 100 * 2 ** 20;
const MAX_EXPANSION = 1000;

export const isGzip = (head: Buffer) => startsWith(head, '1f8b');

export async function* gunzip(blocks: Blocks): Blocks {
  const inflater = createGunzip({ chunkSize: 2 ** 20 });
  let contentEnd = 0;
  async function* packed() {
    let offset = 0;
    for await (const block of blocks) {
      // Tape and block tools pad with zeros, which are not content.
      const last = block.findLastIndex((byte) => byte !== 0);
      if (last >= 0) contentEnd = offset + last + 1;
      offset += block.length;
      yield block;
    }
  }
  const fed = new Promise((done) => pipeline(packed(), inflater, done));

  let unpacked = 0;
  try {
    for await (const block of inflater.iterator({ destroyOnReturn: false })) {
      unpacked += block.length;
      if (unpacked > FREE_BYTES && unpacked > MAX_EXPANSION * inflater.bytesWritten) {
        throw new FileFault('is a gzip that expands more than 1,000 times, which is over the limit. Unpack it first.');
      }
      yield block;
    }
    await fed;
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw new FileFault(`is a truncated or damaged gzip (${messageOf(error)}). Copy it again.`, { cause: error });
  } finally {
    inflater.destroy();
  }
  if (inflater.bytesWritten < contentEnd) throw new FileFault('has data after the end of its gzip. Pack it again.');
}
