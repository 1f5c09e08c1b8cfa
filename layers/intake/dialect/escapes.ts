import type { DelimitedLayout } from '../chunk.ts';
import { ambiguityOf, type Clue, proofOf } from '../conventions/clues.ts';
import { cutText } from '../scan/cut-text.ts';
import type { IntakeSettings } from '../source.ts';
import { BACKSLASH, QUOTE } from '../text/ascii.ts';
import type { Blocks } from '../text/blocks.ts';
import { Fields } from '../text/fields.ts';
import { UnendedRecord } from '../text/records.ts';
import { faultOfRow } from '../text/row-faults.ts';
import { scannerFor } from '../text/scanner.ts';
import { HIVE_SEPARATOR, type Splitting } from './dialect.ts';
import { isRule, plainToolLine } from './tool-lines.ts';

/*
 * A file's first lines seldom show how it escapes, as the first value that needs it may come in the last row. So a file
 * with a backslash is tried whole, in each dialect that is in question. No other file pays for this.
 */

/** What reading a whole file in one dialect shows. */
interface Trial {
  rows: number;
  badRows: number;
  /** This and the other lines are the first at which something was seen, or 0. */
  quotedFieldLine: number;
  /** A quoted field holds something that needs the quotes, so they are not a part of its text. */
  needsQuotes: boolean;
  /** Inside quotes: two backslashes together; one by itself, or a doubled quote, which Spark never writes. */
  backslashPairLine: number;
  isNotSpark: boolean;
  hasNullMark: boolean;
  hasEndOfCopy: boolean;
  /** A backslash as COPY writes them; one as it never does. */
  copyEscapeLine: number;
  hasOtherBackslash: boolean;
}

/** Whether a block of a file calls for `detectEscapes`. */
export function raisesDoubt(block: Buffer, { separator }: DelimitedLayout, settings: IntakeSettings): boolean {
  if (!settings.escape && block.includes(BACKSLASH)) return true;
  return separator === HIVE_SEPARATOR && !settings.quotes && block.includes(QUOTE);
}

/**
 * The layout with the escapes that the file proves. If it proves none, the layout is standard CSV, and its clues
 * list the other readings that fit too. `open` gives the file's text anew each time.
 */
export async function detectEscapes(
  open: () => Promise<Blocks>,
  { layout, headerLine }: { layout: DelimitedLayout; headerLine: number },
  settings: IntakeSettings,
): Promise<DelimitedLayout> {
  const tried = async (dialect: DelimitedLayout) => tryDialect(await open(), dialect, headerLine);
  const isHive = layout.separator === HIVE_SEPARATOR;
  const isTabbed = layout.separator === '\t';
  const spark: DelimitedLayout = { ...layout, escape: 'backslash' };
  const copy: DelimitedLayout = { ...layout, escape: 'copy', ignoresQuotes: settings.quotes !== 'always' };
  const unquoted: DelimitedLayout = { ...layout, ignoresQuotes: true };
  const standard = await tried(layout);
  const isFaulty = standard.badRows > 0;
  const isBetter = (other: Trial) => other.badRows < standard.badRows;
  const isAsGood = (other: Trial) => other.rows === standard.rows && other.badRows <= standard.badRows;
  const line = standard.copyEscapeLine || standard.quotedFieldLine || headerLine + 1;
  const proving = (dialect: DelimitedLayout, clue: Clue) => ({ ...dialect, clues: [{ ...clue, line }] });

  if (!settings.escape) {
    if (isFaulty && !layout.ignoresQuotes) {
      const asSpark = await tried(spark);
      if (isBetter(asSpark) && !asSpark.isNotSpark) return proving(spark, proofOf('escape', 'backslash'));
    }
    const asCopy = isFaulty ? await tried(copy) : standard;
    const quotesAreText = !standard.quotedFieldLine || isBetter(asCopy);
    // COPY also ends its CSV form with the mark. The text form has tabs, or else shows itself by its nulls.
    const isMarked = asCopy.hasEndOfCopy ? isTabbed || asCopy.hasNullMark : isTabbed && asCopy.hasNullMark;
    const isProven = isMarked && (quotesAreText || (asCopy.hasEndOfCopy && asCopy.hasNullMark));
    if (isProven && !asCopy.hasOtherBackslash) return proving(copy, proofOf('escape', 'copy'));
  }
  const mayBeHive = isHive && !settings.quotes;
  if (mayBeHive && isFaulty && isBetter(await tried(unquoted))) return proving(unquoted, proofOf('quotes', 'never'));

  const clues: DelimitedLayout['clues'] = [];
  const hasCopyMark = standard.hasNullMark || standard.hasEndOfCopy;
  const mayBeCopy = !settings.escape && !standard.hasOtherBackslash && (isTabbed || hasCopyMark);
  if (!settings.escape) {
    if (standard.backslashPairLine && !standard.isNotSpark && isAsGood(await tried(spark)))
      clues.push({ ...ambiguityOf('escape', 'backslash'), line: standard.backslashPairLine });
    if (mayBeCopy && standard.copyEscapeLine && isAsGood(await tried(copy)))
      clues.push({ ...ambiguityOf('escape', 'copy'), line: standard.copyEscapeLine });
    const rulesOutEscapes = standard.quotedFieldLine ? standard.isNotSpark : isTabbed && standard.hasOtherBackslash;
    if (clues.length === 0 && rulesOutEscapes) clues.push({ ...proofOf('escape', 'doubled'), line });
  }
  if ((mayBeHive || (mayBeCopy && isTabbed && hasCopyMark && !settings.quotes)) && standard.quotedFieldLine) {
    const clue = standard.needsQuotes ? proofOf('quotes', 'always') : ambiguityOf('quotes', 'never');
    clues.push({ ...clue, line: standard.quotedFieldLine });
  }
  return { ...layout, clues };
}

async function tryDialect(blocks: Blocks, layout: DelimitedLayout, headerLine: number): Promise<Trial> {
  const trial: Trial = {
    rows: 0,
    badRows: 0,
    quotedFieldLine: 0,
    needsQuotes: false,
    backslashPairLine: 0,
    isNotSpark: false,
    hasNullMark: false,
    hasEndOfCopy: false,
    copyEscapeLine: 0,
    hasOtherBackslash: false,
  };
  const fields = new Fields(layout);
  function visit(bytes: Buffer, start: number, end: number, line: number): void {
    trial.rows++;
    const row = bytes.toString('latin1', start, end);
    if (row === '\\.') trial.hasEndOfCopy = true;
    else if (faultOfRow(fields, layout, bytes, start, end)) trial.badRows += plainToolLine(row) || isRule(row) ? 0 : 1;
    else if (row.includes('"')) noteQuotes(trial, fields, bytes, layout, line);
    if (row.includes('\\') && row !== '\\.') noteBackslashes(trial, row, layout.separator, line);
  }
  try {
    for await (const _ of cutText(blocks, { scan: scannerFor(layout), headerLine, sizeBytes: 2 ** 20, visit }));
  } catch (error) {
    if (!(error instanceof UnendedRecord)) throw error;
    trial.badRows = Infinity;
  }
  return trial;
}

function noteQuotes(trial: Trial, fields: Fields, bytes: Buffer, { separator }: Splitting, line: number): void {
  for (let field = 0; field < fields.count; field++) {
    if (!fields.isQuoted(field)) continue;
    const text = bytes.toString('latin1', fields.start(field), fields.end(field));
    trial.quotedFieldLine ||= line;
    trial.needsQuotes ||= /["\r\n]/.test(text) || text.includes(separator);
    if (text.includes('\\\\')) trial.backslashPairLine ||= line;
    trial.isNotSpark ||= /["\\]/.test(text.replace(/\\["\\]/g, ''));
  }
}

function noteBackslashes(trial: Trial, row: string, separator: string, line: number): void {
  for (const { 1: letter = '', index } of row.matchAll(/\\(.?)/gs)) {
    const isAlone = (row[index - 1] ?? separator) === separator && (row[index + 2] ?? separator) === separator;
    if (letter === 'N' && isAlone) trial.hasNullMark = true;
    else if (letter === separator || /[\\bfnrtv\n]/.test(letter)) trial.copyEscapeLine ||= line;
    else trial.hasOtherBackslash = true;
  }
}
