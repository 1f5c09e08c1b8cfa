import type { Unpacked } from '../containers/unpack.ts';
import { unpack } from '../containers/unpack.ts';
import { areMessages } from '../messages.ts';
import type { Blocks } from './blocks.ts';
import { peek } from './blocks.ts';
import { decoded, encodingOf } from './encoding.ts';

export const HEAD_BYTES = 256 * 1024;

/** A file's text, in UTF-8 but for lines that `asUtf8` must mend. */
export interface OpenText extends Unpacked {
  /** What it was decoded from, unless its bytes are as they were. */
  encoding?: string;
}

export async function asText(content: Unpacked, setting: string): Promise<OpenText> {
  const encoding = areMessages(content.head) ? undefined : encodingOf(content.head, setting);
  if (!encoding) return content;
  return { ...(await peek(decoded(content.blocks, encoding), HEAD_BYTES)), compression: content.compression, encoding };
}

export const openText = async (blocks: Blocks, setting: string) => asText(await unpack(blocks, HEAD_BYTES), setting);
