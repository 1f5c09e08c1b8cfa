import type { Layout } from '../chunk.ts';
import { HIVE_SEPARATOR } from '../dialect/dialect.ts';
import { type Framing, isRule } from '../dialect/tool-lines.ts';
import type { IntakeSettings } from '../source.ts';

/** One of a file's first lines. Numbers start at 1. */
export interface Line {
  text: string;
  number: number;
}

/** What the first lines of a text file say about it. */
export interface Opening {
  layout: Layout;
  /** The header's line, or 0. Records start after it. */
  headerLine: number;
  /** That line names the columns. */
  hasHeader?: boolean;
}

/** The same for a file of lines or rows, which tools may have put other lines into. */
export interface FramedOpening extends Opening {
  framing: Framing;
  /** Those down to the header's. */
  linesAbove: string[];
}

/** Where a header may stand. */
export function topOf(lines: Line[], { headerLine }: IntakeSettings): Line[] {
  return lines.filter(({ number }) => number >= (headerLine ?? 0)).slice(0, 30);
}

export const separatorDeclaredBy = ({ text }: Line) => /^"?sep=([\t -~])"?[\s,;]*$/i.exec(text)?.[1];

/** The one that the settings or a `sep=` line name, or else the usual ones. */
export function separatorsOf(top: Line[], settings: IntakeSettings): string[] {
  const declared = settings.separator ?? top.map(separatorDeclaredBy).find(Boolean);
  return declared ? [declared] : [',', '\t', ';', '|', HIVE_SEPARATOR];
}

/** The order of a source's columns, if the settings give one. */
export function givenColumns({ columns }: IntakeSettings, source: { name: string }): string[] | undefined {
  if (!columns || Array.isArray(columns)) return columns;
  return Object.entries(columns).find(([name]) => name.toLowerCase() === source.name.toLowerCase())?.[1];
}

export function framed(opening: Opening, lines: Line[], framing: Omit<Framing, 'hasRule'>): FramedOpening {
  const { headerLine } = opening;
  const next = lines.find(({ number }) => number > headerLine);
  const hasRule = headerLine > 0 && isRule(next?.text ?? '');
  const linesAbove = lines.filter(({ number }) => number <= headerLine).map(({ text }) => text);
  return { ...opening, framing: { ...framing, hasRule }, linesAbove };
}
