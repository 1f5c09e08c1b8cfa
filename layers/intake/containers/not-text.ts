import { isUtf8 } from 'node:buffer';
import { FileFault } from '../../base/file-fault.ts';

/** Formats that are named when they are refused. `at` is where the signature stands. */
const FORMATS = [
  { signature: 'PK\x03\x04', name: 'a zip archive or an Excel workbook' },
  { signature: 'PK\x05\x06', name: 'an empty zip archive' },
  { signature: '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1', name: 'an Excel 97 workbook, or one with a password' },
  { signature: '%PDF-', name: 'a PDF' },
  { signature: '\xfd7zXZ\0', name: 'an xz archive' },
  { signature: "7z\xbc\xaf'\x1c", name: 'a 7-Zip archive' },
  { signature: 'Rar!\x1a\x07', name: 'a RAR archive' },
  { signature: '\x1f\x9d', name: 'an archive of Unix compress' },
  { signature: '\x89LZO\0', name: 'an LZO archive' },
  { signature: '\x04"M\x18', name: "an LZ4 frame, and not Hadoop's lz4" },
  { signature: '\xff\x06\0\0sNaPpY', name: "a snappy stream, and not Hadoop's snappy" },
  { signature: '\x82SNAPPY\0', name: "a snappy-java stream, and not Hadoop's snappy" },
  { signature: 'ustar\0', at: 257, name: 'a tar archive' },
  { signature: 'ustar  \0', at: 257, name: 'a tar archive' },
  { signature: 'Obj\x01', name: 'an Avro file' },
  { signature: 'SEQ\x06', name: 'a Hadoop sequence file' },
  { signature: 'ARROW1\0', name: 'an Arrow file' },
  { signature: 'SQLite format 3\0', name: 'an SQLite database' },
  { signature: 'PAR1\x15', name: 'a Parquet file' },
  { signature: 'PAR1\x19', name: 'a Parquet file' },
  { signature: '-----BEGIN PGP MESSAGE', name: 'an encrypted PGP message' },
  { signature: '\x89PNG', name: 'a picture' },
  { signature: '\xff\xd8\xff', name: 'a picture' },
  { signature: '\xff\xfe\0\0', name: 'UTF-32 text' },
  { signature: '\0\0\xfe\xff', name: 'UTF-32 text' },
];

/** A text could open with these too. */
const FORMATS_IF_BINARY = [
  { signature: 'ORC', name: 'an ORC file' },
  { signature: 'PARE', name: 'an encrypted Parquet file' },
  { signature: 'RCF', name: 'an RCFile' },
];

const SAMPLE_BYTES = 4096;

/** Text may have line ends, tabs, form feeds, Hive's separators, ASCII's separators, and zeros for empty values. */
const isOddControl = (byte: number) => (byte >= 4 && byte <= 8) || byte === 11 || (byte >= 14 && byte <= 25);

const refusal = (what: string) => new FileFault(`is ${what}, which cannot be read here. Save it as UTF-8 text.`);

/** Throws for a format that is known by its signature. */
export function refuseKnownFormats(head: Buffer): void {
  const has = ({ signature, at = 0 }: { signature: string; at?: number }) =>
    head.toString('latin1', at, at + signature.length) === signature;
  const format = FORMATS.find(has) ?? FORMATS_IF_BINARY.find((each) => has(each) && isBinary(head));
  if (format) throw refusal(format.name);
}

/** Throws for any other bytes that are text in no encoding of one byte or of UTF-8. */
export function refuseBinary(head: Buffer): void {
  // Zero bytes are valid UTF-8, so the decoder would not object.
  if (/^\0?(?:[^\0]\0){4}/.test(head.toString('latin1', 0, 9))) {
    throw new FileFault(
      'has zero bytes between the characters of line 1, as UTF-16 has, but no byte-order mark. ' +
        'Name its encoding in the setting encoding (--encoding utf-16le or --encoding utf-16be).',
    );
  }
  if (isBinary(head)) throw refusal('binary and not text, perhaps compressed or encrypted in a way that is not known');
}

/** Packed or encrypted bytes are not UTF-8, and one in fourteen of them is an odd control character. */
function isBinary(head: Buffer): boolean {
  const sample = head.subarray(0, SAMPLE_BYTES);
  const share = sample.filter(isOddControl).length / sample.length;
  if (isUtf8Start(sample)) return share > 0.1 || /^\0+$|\0{4}[^\0].*\0{4}[^\0]/s.test(sample.toString('latin1'));
  return share > 0.01;
}

export function isSurelyText(head: Buffer): boolean {
  const sample = head.subarray(0, SAMPLE_BYTES);
  return isUtf8Start(sample) ? !sample.some(isOddControl) : sample.length > 200 && !isBinary(head);
}

/** The sample may end inside a character. */
const isUtf8Start = (sample: Buffer) =>
  isUtf8(
    sample.length < SAMPLE_BYTES
      ? sample
      : sample.subarray(
          0,
          sample.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0),
        ),
  );
