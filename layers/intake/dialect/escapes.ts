import type { DelimitedLayout } from '../chunk.ts';
import { cutText } from '../scan/cut-text.ts';
import type { IntakeSettings } from '../source.ts';
import { BACKSLASH, QUOTE } from '../text/ascii.ts';
import type { Blocks } from '../text/blocks.ts';
import { Fields } from '../text/fields.ts';
import { IF_QUOTES_ARE_TEXT, UnendedRecord } from '../text/records.ts';
import { faultOfRow } from '../text/row-faults.ts';
import { scannerFor } from '../text/scanner.ts';
import type { Splitting } from './dialect.ts';
import { HIVE_SEPARATOR } from './dialect.ts';
import { isRule, plainToolLine } from './tool-lines.ts';

/*
 * A file's first lines seldom show how it escapes, as the first value that needs it may come in the last row. So a file
 * with a backslash is tried whole, in each dialect that is in question. No other file pays for this.
 */

/** What reading a whole file in one dialect shows. */
interface Trial {
  badRows: number;
  hasQuotedFields: boolean;
  /** A quoted field holds something that needs the quotes, so they are not a part of its text. */
  needsQuotes: boolean;
  /** Inside quotes: two backslashes together; one by itself, or a doubled quote, which Spark never writes. */
  hasBackslashPair: boolean;
  isNotSpark: boolean;
  hasNullMark: boolean;
  hasEndOfCopy: boolean;
  /** A backslash as COPY writes them; one as it never does. */
  hasCopyEscape: boolean;
  hasOtherBackslash: boolean;
}

/** A file's dialect, with a warning if the file does not prove it and another would give other values. */
export interface SettledEscapes {
  layout: DelimitedLayout;
  warning?: string;
}

const SPARK_PART = /(^|[/\\])part-\d+-.+[-.]c\d{3}\.[^/\\]*$/;
const SAY_SO = 'say so in the setting escape';

/** Whether a block of a file calls for `settleEscapes`. */
export function raisesDoubt(block: Buffer, { separator }: DelimitedLayout, settings: IntakeSettings): boolean {
  if (!settings.escape && block.includes(BACKSLASH)) return true;
  return separator === HIVE_SEPARATOR && !settings.quotes && block.includes(QUOTE);
}

/** `open` gives the file's text anew each time. */
export async function settleEscapes(
  open: () => Promise<Blocks>,
  { layout, headerLine }: { layout: DelimitedLayout; headerLine: number },
  fileName: string,
  settings: IntakeSettings,
): Promise<SettledEscapes> {
  const tried = async (dialect: DelimitedLayout) => tryDialect(await open(), dialect, headerLine);
  const isHive = layout.separator === HIVE_SEPARATOR;
  const isTabbed = layout.separator === '\t';
  const spark: DelimitedLayout = { ...layout, escape: 'backslash' };
  const copy: DelimitedLayout = { ...layout, escape: 'copy', ignoresQuotes: settings.quotes !== 'always' };
  const unquoted: DelimitedLayout = { ...layout, ignoresQuotes: true };

  const standard = await tried(layout);
  const isBetter = (other: Trial) => other.badRows < standard.badRows;
  const isFaulty = standard.badRows > 0;
  if (!settings.escape) {
    if (isFaulty && !layout.ignoresQuotes) {
      const asSpark = await tried(spark);
      if (isBetter(asSpark) && !asSpark.isNotSpark) return { layout: spark };
    }
    const asCopy = isFaulty ? await tried(copy) : standard;
    const quotesAreText = !standard.hasQuotedFields || isBetter(asCopy);
    // COPY also ends its CSV form with the mark. The text form has tabs, or else shows itself by its nulls.
    const isMarked = asCopy.hasEndOfCopy ? isTabbed || asCopy.hasNullMark : isTabbed && asCopy.hasNullMark;
    const isProven = isMarked && (quotesAreText || (asCopy.hasEndOfCopy && asCopy.hasNullMark));
    if (isProven && !asCopy.hasOtherBackslash) return { layout: copy };
  }
  if (isHive && !settings.quotes && isFaulty && isBetter(await tried(unquoted))) return { layout: unquoted };

  if (!settings.escape && standard.hasBackslashPair && !standard.isNotSpark) {
    const has = 'has two backslashes in a quoted value, which were read as';
    return SPARK_PART.test(fileName) && !isFaulty
      ? { layout: spark, warning: `${has} one, as Spark writes them. If they are two, ${SAY_SO} (--escape doubled).` }
      : { layout, warning: `${has} two. If they are one, as Spark writes them, ${SAY_SO} (--escape backslash).` };
  }
  const mayBeCopy =
    !settings.escape && !standard.hasOtherBackslash && (isTabbed || standard.hasNullMark || standard.hasEndOfCopy);
  if (mayBeCopy && standard.hasCopyEscape) {
    const has = 'has backslashes such as \\t or \\n, which were read as text.';
    return { layout, warning: `${has} If they are escapes, as COPY writes them, ${SAY_SO} (--escape copy).` };
  }
  const mayBeUnquoted = isHive || (mayBeCopy && isTabbed && (standard.hasNullMark || standard.hasEndOfCopy));
  if (mayBeUnquoted && !settings.quotes && standard.hasQuotedFields && !standard.needsQuotes)
    return { layout, warning: `has values in quotes, which were taken off. ${IF_QUOTES_ARE_TEXT}` };
  return { layout };
}

async function tryDialect(blocks: Blocks, layout: DelimitedLayout, headerLine: number): Promise<Trial> {
  const trial: Trial = {
    badRows: 0,
    hasQuotedFields: false,
    needsQuotes: false,
    hasBackslashPair: false,
    isNotSpark: false,
    hasNullMark: false,
    hasEndOfCopy: false,
    hasCopyEscape: false,
    hasOtherBackslash: false,
  };
  const fields = new Fields(layout);
  function visit(bytes: Buffer, start: number, end: number): void {
    const row = bytes.toString('latin1', start, end);
    if (row === '\\.') trial.hasEndOfCopy = true;
    else if (faultOfRow(fields, layout, bytes, start, end)) trial.badRows += plainToolLine(row) || isRule(row) ? 0 : 1;
    else if (row.includes('"')) noteQuotes(trial, fields, bytes, layout);
    if (row.includes('\\') && row !== '\\.') noteBackslashes(trial, row, layout.separator);
  }
  try {
    for await (const _ of cutText(blocks, { scan: scannerFor(layout), headerLine, sizeBytes: 2 ** 20, visit }));
  } catch (error) {
    if (!(error instanceof UnendedRecord)) throw error;
    trial.badRows = Infinity;
  }
  return trial;
}

function noteQuotes(trial: Trial, fields: Fields, bytes: Buffer, { separator }: Splitting): void {
  for (let field = 0; field < fields.count; field++) {
    if (!fields.isQuoted(field)) continue;
    const text = bytes.toString('latin1', fields.start(field), fields.end(field));
    trial.hasQuotedFields = true;
    trial.needsQuotes ||= /["\r\n]/.test(text) || text.includes(separator);
    trial.hasBackslashPair ||= text.includes('\\\\');
    trial.isNotSpark ||= /["\\]/.test(text.replace(/\\["\\]/g, ''));
  }
}

function noteBackslashes(trial: Trial, row: string, separator: string): void {
  for (const { 1: letter = '', index } of row.matchAll(/\\(.?)/gs)) {
    const isAlone = (row[index - 1] ?? separator) === separator && (row[index + 2] ?? separator) === separator;
    if (letter === 'N' && isAlone) trial.hasNullMark = true;
    else if (letter === separator || /[\\bfnrtv\n]/.test(letter)) trial.hasCopyEscape = true;
    else trial.hasOtherBackslash = true;
  }
}
