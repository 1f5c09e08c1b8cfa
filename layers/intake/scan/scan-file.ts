import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import type { InputFile } from '../../core/ports/inputs.ts';
import type { Run } from '../../core/workflow/run.ts';
import { chunkBytesOf, type Extent, type Layout } from '../chunk.ts';
import { areMessages } from '../messages.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { type Blocks, type Peeked, peek, watched } from '../text/blocks.ts';
import { decoded, encodingOf, firstLineNotUtf8 } from '../text/encoding.ts';
import { gunzip, isGzip } from '../text/gzip.ts';
import { CLOSING_BRACKET } from '../text/json-records.ts';
import { SPACE } from '../text/records.ts';
import { scannerFor } from '../text/scanner.ts';
import { cutParquet, isParquet } from './cut-parquet.ts';
import { cutText, type Piece } from './cut-text.ts';
import { HEAD_BYTES, readOpening } from './opening.ts';
import { JsonKeys } from './required-columns.ts';

/** What a scan finds in a file. */
export interface Contents {
  layout: Layout;
  extents: Extent[];
}

interface Subject {
  run: Run<IntakeSettings>;
  file: InputFile;
  source: Source;
  /** Where copies go. */
  folder: string;
}

/** One pass over a file gives its checksum, its layout, its number of records and the places where it can be cut. */
export async function scanFile(subject: Subject): Promise<Contents & { sha256: string }> {
  const { run, file, source } = subject;
  const hash = createHash('sha256');
  const stored = await peek(
    watched(run.inputs.read(file.id), (block) => hash.update(block)),
    HEAD_BYTES,
  );
  const plain = isGzip(stored.head) ? await peek(gunzip(stored.blocks), HEAD_BYTES) : stored;

  if (source.kind === 'table' && isParquet(plain.head)) {
    const whole = run.scratch.file('parquet');
    await pipeline(plain.blocks, createWriteStream(whole));
    const extents = await cutParquet(run, whole, source, subject.folder).finally(() => rm(whole));
    return { layout: { format: 'parquet' }, extents, sha256: hash.digest('hex') };
  }
  const encoding = areMessages(plain.head) ? undefined : encodingOf(plain.head, run.settings.encoding);
  const text = encoding ? await peek(decoded(plain.blocks, encoding), HEAD_BYTES) : plain;
  return { ...(await scanText(subject, text, text === stored)), sha256: hash.digest('hex') };
}

export async function sha256Of(blocks: Blocks): Promise<string> {
  const hash = createHash('sha256');
  for await (const block of blocks) hash.update(block);
  return hash.digest('hex');
}

async function scanText(subject: Subject, text: Peeked, isInPlace: boolean): Promise<Contents> {
  const { run, file, source, folder } = subject;
  const { layout, headerLine, warning } = await readOpening(text, source, run.settings);
  if (warning) run.stats.warnings.push(`${file.name} ${warning}`);
  const keys = source.kind === 'table' && layout.format === 'json' ? new JsonKeys(source) : undefined;
  let lastMark: number | undefined;
  const blocks = watched(text.blocks, (block) => {
    lastMark = block.findLast((byte) => byte > SPACE) ?? lastMark;
  });

  const extents: Extent[] = [];
  let lineNotUtf8: number | undefined;
  for await (const piece of cutText(blocks, {
    scan: scannerFor(layout),
    headerLine,
    sizeBytes: chunkBytesOf(run),
    visit: keys?.see.bind(keys),
  })) {
    const { slices, start, bytes, firstLine, records } = piece;
    lineNotUtf8 ??= findLineNotUtf8(piece);
    const copy = `${folder}${extents.length}.txt`;
    if (!isInPlace) await run.files.put(copy, Buffer.concat(slices));
    const at = isInPlace
      ? { start, end: start + bytes, crc: slices.reduce((crc, slice) => crc32(slice, crc), 0) }
      : { copy };
    extents.push({ at, bytes, firstLine, records });
  }
  keys?.check();
  if (layout.format === 'json' && /^\s*\[/.test(text.head.toString('utf8', 0, 1024)) && lastMark !== CLOSING_BRACKET) {
    run.stats.warnings.push(`${file.name} starts an array that it does not close. It may have been cut off.`);
  }
  if (lineNotUtf8) {
    run.stats.warnings.push(
      `${file.name} is not UTF-8 (first at line ${lineNotUtf8}), so such lines were read as Windows-1252. ` +
        'If it has another encoding, name that in the setting encoding (--encoding).',
    );
  }
  return { layout, extents };
}

function findLineNotUtf8({ slices, firstLine }: Piece): number | undefined {
  return slices.every((slice) => isUtf8(slice)) ? undefined : firstLine + firstLineNotUtf8(Buffer.concat(slices));
}
