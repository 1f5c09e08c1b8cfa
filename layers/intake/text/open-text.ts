import { refuseBinary, refuseKnownFormats } from '../containers/not-text.ts';
import type { Unpacked } from '../containers/unpack.ts';
import { areMessages } from '../messages.ts';
import { peek } from './blocks.ts';
import { decoded, encodingOf } from './encoding.ts';

export const HEAD_BYTES = 256 * 1024;

/** A file's text in UTF-8. If it was not decoded, its reader must still validate it. */
export interface OpenText extends Unpacked {
  /** What it was decoded from, unless its bytes are as they were. */
  encoding?: string;
}

export async function asText(content: Unpacked, setting: string): Promise<OpenText> {
  if (areMessages(content.head)) return content;
  refuseKnownFormats(content.head);
  const encoding = encodingOf(content.head, setting);
  if (!/utf.?(16|32)|ucs/i.test(encoding)) refuseBinary(content.head);
  if (encoding === 'utf-8') return content;
  return { ...(await peek(decoded(content.blocks, encoding), HEAD_BYTES)), compression: content.compression, encoding };
}
