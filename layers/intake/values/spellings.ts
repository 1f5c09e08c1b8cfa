import { InputError } from '../../base/errors.ts';

/**
 * What a row shows of its file's conventions, as bits. A value is *ambiguous* if the other convention would read it
 * differently, and *contrary* if only the other convention can read it. A file with both would be half misread.
 */
export const Spelling = { ambiguousDate: 1, contraryDate: 2, ambiguousNumber: 4, contraryNumber: 8 };

/** The first line of a file, within one chunk, that has exactly these bits. */
export interface Occurrence {
  file: { id: string; name: string };
  spellings: number;
  line: number;
}

const CONVENTIONS = [
  {
    ambiguous: Spelling.ambiguousDate,
    contrary: Spelling.contraryDate,
    what: 'a date with day and month in the other order than expected',
    setting: 'dateOrder (--date-order month-first or day-first)',
  },
  {
    ambiguous: Spelling.ambiguousNumber,
    contrary: Spelling.contraryNumber,
    what: 'a number with the other decimal mark than expected',
    setting: 'decimalMark (--decimal-mark point or comma)',
  },
];

/** Refuses a file that would be half misread, and gives warnings for those that only look doubtful. */
export function checkSpellings(occurrences: Occurrence[]): string[] {
  const warnings: string[] = [];
  const inOrder = occurrences.toSorted((a, b) => a.line - b.line);
  for (const { ambiguous, contrary, what, setting } of CONVENTIONS) {
    const firstByFile = (bit: number) =>
      new Map(
        inOrder
          .filter((seen) => seen.spellings & bit)
          .reverse()
          .map((seen) => [seen.file.id, seen]),
      );
    const ambiguities = firstByFile(ambiguous);
    for (const { file, line } of firstByFile(contrary).values()) {
      const finding = `${file.name} has ${what} at line ${line}`;
      const advice = `If the whole file is written that way, say so in the setting ${setting}.`;
      const doubtful = ambiguities.get(file.id);
      if (doubtful) {
        throw new InputError(`${finding}, so line ${doubtful.line} may be misread. ${advice}`, { fileId: file.id });
      }
      warnings.push(`${finding}. ${advice}`);
    }
  }
  return warnings;
}
