import type { RecordedDialect } from '../../core/records/stats.ts';
import type { DelimitedLayout, Layout } from '../chunk.ts';
import { CONVENTIONS } from '../conventions/conventions.ts';
import { detectEscapes, raisesDoubt } from '../dialect/escapes.ts';
import { RowAudit } from '../dialect/row-audit.ts';
import { checkSpanningRecord } from '../dialect/stray-quotes.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { CR, LF } from '../text/ascii.ts';
import { watched } from '../text/blocks.ts';
import { checkUtf8 } from '../text/encoding.ts';
import type { OpenText } from '../text/open-text.ts';
import { filtered, scannerFor } from '../text/scanner.ts';
import { cutText, type Piece } from './cut-text.ts';
import { readOpening } from './opening.ts';
import { JsonKeys } from './required-columns.ts';
import { TopLevelArray } from './top-level-array.ts';
import type { FramedOpening, Opening } from './top-lines.ts';

/** A text file to scan. */
export interface TextSubject {
  source: Source;
  settings: IntakeSettings;
  pieceBytes: number;
  /** Gives the file's text anew, for the few files that must be read again. */
  reopen(): Promise<OpenText>;
}

/** How a text file is to be read, and what `keep` made of its pieces. */
export interface ScannedText<Kept> {
  layout: Layout;
  dialect: RecordedDialect;
  pieces: Kept[];
  /** Each completes a sentence that starts with the file's name. */
  warnings: string[];
}

type Keep<Kept> = (piece: Piece, index: number) => Promise<Kept>;

class InDoubt extends Error {}

/**
 * Works a text file's dialect out, and cuts the file into pieces of whole records. `keep` may be given the pieces again
 * from the first, if the file turns out to have escapes.
 */
export async function scanText<Kept>(
  subject: TextSubject,
  text: OpenText,
  keep: Keep<Kept>,
): Promise<ScannedText<Kept>> {
  const { source, settings, reopen } = subject;
  const opening = readOpening(text, source, settings);
  const { layout, headerLine } = opening;
  if (layout.format !== 'delimited') return cutAndAudit(subject, text, opening, keep);

  const blocks = watched(text.blocks, (block) => {
    if (raisesDoubt(block, layout, settings)) throw new InDoubt();
  });
  return cutAndAudit(subject, { ...text, blocks }, opening, keep).catch(async (error) => {
    if (!(error instanceof InDoubt)) throw error;
    const detected = await detectEscapes(async () => (await reopen()).blocks, { layout, headerLine }, settings);
    if (source.kind !== 'table' || !source.imported?.comparedWith)
      return cutAndAudit(subject, await reopen(), { ...opening, layout: detected }, keep);
    const scanned = await cutAndAudit(
      subject,
      await reopen(),
      { ...opening, layout: { ...detected, clues: [] } },
      keep,
    );
    return { ...scanned, warnings: [...scanned.warnings, ...(detected.clues ?? []).flatMap(warningOf)] };
  });
}

function warningOf({ convention, reading, isProof, line }: NonNullable<DelimitedLayout['clues']>[number]): string[] {
  const { ambiguity, flags } = CONVENTIONS[convention];
  return isProof
    ? []
    : [`has at line ${line} ${ambiguity(reading)}. If the rows differ there, give ${flags(reading)}.`];
}

async function cutAndAudit<Kept>(
  subject: TextSubject,
  text: OpenText,
  opening: Opening | FramedOpening,
  keep: Keep<Kept>,
): Promise<ScannedText<Kept>> {
  const { source, settings, pieceBytes } = subject;
  const { layout, headerLine } = opening;
  const audit = 'framing' in opening ? new RowAudit(opening, settings) : undefined;
  const keys = source.kind === 'table' && layout.format === 'json' ? new JsonKeys(source) : undefined;
  const checksQuotes =
    source.kind === 'table' && layout.format === 'delimited' && !layout.ignoresQuotes && !settings.quotes;
  const array =
    layout.format === 'json' && /^\s*\[/.test(text.head.toString('utf8', 0, 1024)) ? new TopLevelArray() : undefined;
  const scan = filtered(scannerFor(layout), (bytes, start, end, line, spansLines) => {
    if (spansLines && checksQuotes) checkSpanningRecord(bytes.toString('utf8', start, end), line, layout, source);
    array?.seeRecord(bytes, end, line);
    keys?.see(bytes, start, end);
    return audit?.isRecord(bytes, start, end, line) ?? true;
  });
  const blocks = array ? watched(text.blocks, (block) => array.seeBlock(block)) : text.blocks;
  const pieces: Kept[] = [];
  for await (const piece of cutText(blocks, { scan, headerLine, sizeBytes: pieceBytes })) {
    checkUtf8(piece.slices, piece.firstLine);
    pieces.push(await keep(piece, pieces.length));
  }
  audit?.finish();

  array?.checkClosed();

  const warnings = [keys?.check(), ...(audit?.warnings ?? [])];
  const final = audit && 'framing' in opening ? audited(opening, audit) : layout;

  return {
    layout: { ...final, heading: headingOf(text.head, opening) },
    dialect: recordedDialect({ ...opening, layout: final }, text, settings),
    pieces,
    warnings: warnings.filter((warning) => typeof warning === 'string'),
  };
}

/** The layout, with what only the whole file has shown. */
function audited({ layout, framing }: FramedOpening, { hasToolLines, hasEndOfCopy }: RowAudit): Layout {
  if (!hasToolLines) return layout;
  if (layout.format === 'delimited') return { ...layout, framing };
  if (layout.format !== 'lines') return layout;
  return { ...layout, framing, escape: hasEndOfCopy && framing.separator === '\t' ? 'copy' : layout.escape };
}

function headingOf(head: Buffer, { hasHeader, headerLine }: Opening): string {
  let [start, end] = [0, head.indexOf(LF) + 1];
  for (let line = 1; hasHeader && line < headerLine && end > 0; line++) [start, end] = [end, head.indexOf(LF, end) + 1];
  const lineEnd = head[end - 2] === CR ? '\r\n' : '\n';
  return (hasHeader ? head.toString('utf8', start, end || head.length).replace(/\r?\n$/, '') : '') + lineEnd;
}

function recordedDialect(
  opening: Opening | FramedOpening,
  { compression, encoding = 'utf-8' }: OpenText,
  settings: IntakeSettings,
): RecordedDialect {
  const { layout, headerLine, hasHeader } = opening;
  const common = { format: layout.format, compression, encoding };
  if (!('framing' in opening)) return common;
  const { separator, trailer } = opening.framing;
  const ofLines = {
    ...common,
    separator,
    headerLine: hasHeader ? headerLine : undefined,
    null: settings.null,
    trailer,
  };
  if (layout.format === 'lines') return { ...ofLines, escape: layout.escape };
  if (layout.format !== 'delimited') return ofLines;
  // What the file leaves ambiguous follows its source's conventions, which the record lists by themselves.
  const { ignoresQuotes, escape: style = 'doubled', padded, clues = [] } = layout;
  const isCertain = clues.every(({ isProof }) => isProof);
  return { ...ofLines, ...(isCertain && { quotes: !ignoresQuotes, escape: style }), padding: padded ? 'trim' : 'keep' };
}
