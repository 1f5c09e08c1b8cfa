import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import type { InputFile } from '../../core/ports/inputs.ts';
import type { RecordedDialect } from '../../core/records/stats.ts';
import type { Run } from '../../core/workflow/run.ts';
import { chunkBytesOf, type Extent, type Layout } from '../chunk.ts';
import { type Unpacked, unpack } from '../containers/unpack.ts';
import { type FolderValue, foldersFor, forFile } from '../folders.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { type Blocks, watched } from '../text/blocks.ts';
import { asText, HEAD_BYTES } from '../text/open-text.ts';
import { cutParquet, isParquet } from './cut-parquet.ts';
import type { Piece } from './cut-text.ts';
import { scanText } from './scan-text.ts';

/** What a scan finds in a file. */
export interface Contents {
  layout: Layout;
  extents: Extent[];
  folders?: FolderValue[];
  dialect?: RecordedDialect;
}

/** A file to scan. */
export interface Subject {
  run: Run<IntakeSettings>;
  file: InputFile;
  source: Source;
  /** Where copies go. */
  folder: string;
}

/**
 * Gives a file's checksum, its layout, its number of records and the places where it can be cut. That takes one pass,
 * unless the file has escapes to be worked out.
 */
export async function scanFile({
  run,
  file,
  source: general,
  folder,
}: Subject): Promise<Contents & { sha256: string }> {
  const { settings } = run;
  const source = forFile(general, file.name);
  // The last pass is the one that counts.
  let hash = createHash('sha256');
  function open(): Promise<Unpacked> {
    const own = createHash('sha256');
    hash = own;
    return unpack(
      watched(run.inputs.read(file.id), (block) => own.update(block)),
      HEAD_BYTES,
    );
  }
  const content = await open();

  if (source.kind === 'table' && isParquet(content.head)) {
    const whole = run.scratch.file('parquet');
    await pipeline(content.blocks, createWriteStream(whole));
    const { layout, extents, has } = await cutParquet(run, whole, source, folder).finally(() => rm(whole));
    const dialect = { format: 'parquet', compression: content.compression };
    const folders = foldersFor(general, file, (column) => has[column]);
    return { layout, extents, folders, dialect, sha256: hash.digest('hex') };
  }

  const text = await asText(content, settings.encoding);
  const isInPlace = !text.compression && !text.encoding;
  async function extentOf({ slices, start, bytes, firstLine, records }: Piece, index: number): Promise<Extent> {
    const size = { bytes, firstLine, records };
    if (isInPlace) {
      const crc = slices.reduce((sofar, slice) => crc32(slice, sofar), 0);
      return { ...size, at: { start, end: start + bytes, crc } };
    }
    const copy = `${folder}${index}.txt`;
    await run.files.put(copy, Buffer.concat(slices));
    return { ...size, at: { copy } };
  }
  const reopen = async () => asText(await open(), settings.encoding);
  const subject = { source, settings, pieceBytes: chunkBytesOf(run), reopen };
  const { layout, dialect, pieces, warnings } = await scanText(subject, text, extentOf);
  run.stats.warnings.push(...warnings.map((warning) => `${file.name} ${warning}`));
  const has = (column: number) => (layout.format === 'delimited' ? (layout.positions[column] ?? -1) >= 0 : undefined);
  return { layout, extents: pieces, folders: foldersFor(general, file, has), dialect, sha256: hash.digest('hex') };
}

export async function sha256Of(blocks: Blocks): Promise<string> {
  const hash = createHash('sha256');
  for await (const block of blocks) hash.update(block);
  return hash.digest('hex');
}
