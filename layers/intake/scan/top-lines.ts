import type { Layout } from '../chunk.ts';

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
  warning?: string;
}

/** Where a header may stand. */
export const topOf = (lines: Line[]) => lines.slice(0, 30);

export const separatorDeclaredBy = ({ text }: Line) => /^"?sep=([\t -~])"?[\s,;]*$/i.exec(text)?.[1];

/** The one that a `sep=` line names, or else the usual ones. */
export function separatorsOf(top: Line[]): string[] {
  const declared = top.map(separatorDeclaredBy).find(Boolean);
  return declared ? [declared] : [',', '\t', ';', '|'];
}
