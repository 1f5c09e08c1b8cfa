import { isUtf8 } from 'node:buffer';
import { codeOf } from '../../base/errors.ts';
import { FileFault } from '../../base/file-fault.ts';
import { type Blocks, startsWith } from './blocks.ts';
import { lineEndsIn } from './records.ts';

const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** The encoding that a byte-order mark declares, or else the setting's. */
export function encodingOf(head: Buffer, setting = 'auto'): string {
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => startsWith(head, mark))?.[1];
  return marked ?? (/^(auto|utf-?8)$/i.test(setting) ? 'utf-8' : setting);
}

export async function isKnownEncoding(encoding: string): Promise<boolean> {
  return encoding === 'auto' || (await iconv()).encodingExists(encoding);
}

function invalidText(encoding: string, where: string): FileFault {
  return new FileFault(
    `is not valid ${encoding.toUpperCase()} ${where}. If it has another encoding, name that in the setting encoding, ` +
      'such as --encoding windows-1252.',
  );
}

/** UTF-8 is split as it is, so it is only validated. The slices hold whole lines. */
export function checkUtf8(slices: Buffer[], firstLine: number): void {
  if (slices.every((slice) => isUtf8(slice))) return;
  const lines = Buffer.concat(slices)
    .toString('latin1')
    .split(/\r\n|\r|\n/);
  const invalid = lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1')));
  throw invalidText('utf-8', `at line ${firstLine + invalid}`);
}

/** Converts a text to UTF-8, and throws at the first byte that is invalid in its encoding. */
export async function* decoded(blocks: Blocks, encoding: string): Blocks {
  const isUnicode = /^utf-(8|16[lb]e)$/i.test(encoding);
  const decoder = isUnicode ? unicodeDecoder(encoding) : (await iconv()).getDecoder(encoding);
  let line = 1;
  function checked(text: string): Buffer {
    // iconv-lite has no strict mode, but it marks each invalid byte with U+FFFD, which no code page has.
    const invalid = isUnicode ? -1 : text.indexOf('\uFFFD');
    const bytes = Buffer.from(invalid < 0 ? text : text.slice(0, invalid));
    line += lineEndsIn(bytes, 0, bytes.length);
    if (invalid >= 0) throw invalidText(encoding, `at line ${line}`);
    return bytes;
  }
  try {
    for await (const block of blocks) yield checked(decoder.write(block));
    yield checked(decoder.end() ?? '');
  } catch (error) {
    throw codeOf(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA'
      ? invalidText(encoding, `at or after line ${line}`)
      : error;
  }
}

function unicodeDecoder(encoding: string) {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return { write: (block: Buffer) => decoder.decode(block, { stream: true }), end: () => decoder.decode() };
}

const iconv = async () => (await import('iconv-lite')).default;
