import { pipeline } from 'node:stream';
import { createGunzip, createInflate, type Gunzip, type Inflate } from 'node:zlib';
import { codeOf, messageOf } from '../../base/errors.ts';
import { FileFault } from '../../base/file-fault.ts';
import { type Blocks, startsWith } from '../text/blocks.ts';
import { type Codec, Damaged, type Grown } from './codec.ts';
import { isSurelyText } from './not-text.ts';

const OPTIONS = { chunkSize: 2 ** 20 };

export const gzip: Codec = {
  name: 'gzip',
  recognizes: (head) => startsWith(head, '1f8b'),
  unpack: (blocks, grown) => inflated(blocks, createGunzip(OPTIONS), grown),
};

/** zlib's format, which Hadoop calls deflate. Its two opening bytes could also be text. */
export const deflate: Codec = {
  name: 'deflate',
  recognizes: (head) => head.length > 2 && head[0] === 0x78 && head.readUInt16BE() % 31 === 0 && !isSurelyText(head),
  unpack: (blocks, grown) => inflated(blocks, createInflate(OPTIONS), grown),
};

async function* inflated(blocks: Blocks, inflater: Gunzip | Inflate, grown: Grown): Blocks {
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

  try {
    for await (const block of inflater.iterator({ destroyOnReturn: false })) {
      grown(block.length, inflater.bytesWritten);
      yield block;
    }
    await fed;
  } catch (error) {
    throw codeOf(error)?.startsWith('Z_') ? new Damaged(messageOf(error), { cause: error }) : error;
  } finally {
    inflater.destroy();
  }
  if (inflater.bytesWritten < contentEnd)
    throw new FileFault('has data after the end of its compressed stream. Pack it again.');
}
