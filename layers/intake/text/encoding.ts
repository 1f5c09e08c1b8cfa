import { isUtf8 } from 'node:buffer';
import { codeOf } from '../../base/errors.ts';
import { FileFault } from '../file-fault.ts';
import { type Blocks, startsWith } from './blocks.ts';

const FOREIGN_FORMATS = [
  { magic: '504b0304', name: 'a zip archive or an Excel workbook' },
  { magic: 'd0cf11e0a1b11ae1', name: 'an Excel 97 workbook' },
  { magic: '255044462d', name: 'a PDF' },
  { magic: '425a6839314159265359', name: 'a bzip2 archive' },
  { magic: '28b52ffd', name: 'a zstd archive' },
  { magic: 'fd377a585a00', name: 'an xz archive' },
  { magic: '4f626a01', name: 'an Avro file' },
  { magic: '5041523115', name: 'a Parquet file' },
  { magic: '1f8b', name: 'a gzip inside a gzip' },
  { magic: 'fffe0000', name: 'UTF-32 text' },
  { magic: '0000feff', name: 'UTF-32 text' },
];

/**
 * The encoding that a text must be decoded from, or undefined if its bytes can be split as they are: UTF-8, or
 * Windows-1252, which `asUtf8` mends later. A byte-order mark outranks the setting.
 */
export function encodingOf(head: Buffer, setting: string): string | undefined {
  const foreign = FOREIGN_FORMATS.find(({ magic }) => startsWith(head, magic));
  if (foreign) throw new FileFault(`is ${foreign.name}, which cannot be read here. Save it as UTF-8 text.`);
  if (startsWith(head, 'efbbbf')) return undefined;
  if (startsWith(head, 'fffe')) return 'utf-16le';
  if (startsWith(head, 'feff')) return 'utf-16be';
  if (setting !== 'auto') return setting;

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
