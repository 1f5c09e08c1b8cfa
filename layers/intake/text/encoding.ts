import { isUtf8 } from 'node:buffer';
import { codeOf } from '../../base/errors.ts';
import { refuseBinary, refuseKnownFormats } from '../containers/not-text.ts';
import { FileFault } from '../file-fault.ts';
import { type Blocks, startsWith } from './blocks.ts';

/**
 * The encoding that a text must be decoded from, or undefined if its bytes can be split as they are: UTF-8, or
 * Windows-1252, which `asUtf8` mends later. A byte-order mark outranks the setting. It throws if the bytes are not
 * text.
 */
export function encodingOf(head: Buffer, setting: string): string | undefined {
  refuseKnownFormats(head);
  if (startsWith(head, 'efbbbf')) return undefined;
  if (startsWith(head, 'fffe')) return 'utf-16le';
  if (startsWith(head, 'feff')) return 'utf-16be';
  const encoding = setting === 'auto' ? unmarkedUtf16(head) : setting;
  if (!/utf.?(16|32)|ucs/i.test(encoding ?? '')) refuseBinary(head);
  return encoding;
}

function unmarkedUtf16(head: Buffer): string | undefined {
  // In UTF-16, every digit, separator and line end has a zero byte, always on the same side. A few stray NULs in
  // UTF-8 do not make three such characters in a row.
  const sample = head.subarray(0, 4096);
  const zerosAt = (side: number) => sample.filter((byte, n) => byte === 0 && n % 2 === side).length;
  const even = zerosAt(0);
  const odd = zerosAt(1);
  if (Math.max(even, odd) * 32 < sample.length || !/(?:[^\0]\0){3}/.test(sample.toString('latin1'))) return undefined;
  return odd > even * 4 ? 'utf-16le' : even > odd * 4 ? 'utf-16be' : undefined;
}

export async function* decoded(blocks: Blocks, encoding: string): Blocks {
  const decoder = await decoderFor(encoding);
  try {
    for await (const block of blocks) yield Buffer.from(decoder.write(block));
    yield Buffer.from(decoder.end() ?? '');
  } catch (error) {
    if (codeOf(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    throw new FileFault(`is not valid ${encoding}: it is cut off or damaged, or the encoding setting is wrong.`);
  }
}

export async function isKnownEncoding(encoding: string): Promise<boolean> {
  return encoding === 'auto' || (await iconv()).encodingExists(encoding);
}

async function decoderFor(encoding: string): Promise<{ write(block: Buffer): string; end(): string | undefined }> {
  // iconv-lite would replace broken Unicode without a word.
  if (!/^utf-(8|16[lb]e)$/i.test(encoding)) return (await iconv()).getDecoder(encoding);
  const decoder = new TextDecoder(encoding, { fatal: true });
  return { write: (block) => decoder.decode(block, { stream: true }), end: () => decoder.decode() };
}

/**
 * Reads each line that is not UTF-8 as Windows-1252. Deciding line by line keeps one stray byte from garbling a UTF-8
 * file, and gives the same result however the file is split.
 */
export async function asUtf8(bytes: Buffer): Promise<Buffer> {
  if (isUtf8(bytes)) return bytes;
  const codec = await iconv();
  const mended = bytes.toString('latin1').replace(/(?<![^\r\n])[^\r\n\x80-\xff]*[\x80-\xff][^\r\n]*/g, (line) => {
    const raw = Buffer.from(line, 'latin1');
    return isUtf8(raw) ? line : Buffer.from(codec.decode(raw, 'windows-1252')).toString('latin1');
  });
  return Buffer.from(mended, 'latin1');
}

/** Counted from 0; -1 if every line is UTF-8. */
export function firstLineNotUtf8(bytes: Buffer): number {
  if (isUtf8(bytes)) return -1;
  const lines = bytes.toString('latin1').split(/\r\n|\r|\n/);
  return lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1')));
}

const iconv = async () => (await import('iconv-lite')).default;
