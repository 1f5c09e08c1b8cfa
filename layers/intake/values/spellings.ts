import { InputError } from '../../base/errors.ts';
import { groupedBy } from '../../base/groups.ts';

/**
 * What a row shows of its file's conventions, as bits. A value is *ambiguous* if the other convention would read it
 * differently, *proven* if only the expected one can read it, and *contrary* if only the other can. A file with both
 * ambiguous and contrary values would be half misread. The bits are stored with a run, so each keeps its meaning.
 */
export const Spelling = {
  ambiguousDate: 1,
  contraryDate: 2,
  ambiguousNumber: 4,
  contraryNumber: 8,
  provenDate: 16,
  provenNumber: 32,
  /** Contrary, but read all the same: `31-12-2025`. */
  swappedDate: 64,
  /** Ambiguous, with no custom to go by: `01-02-2026`. */
  guessedDate: 128,
};

/** The first line of a file, within one chunk, at which something was seen. */
export interface Sighting {
  source: string;
  file: { id: string; name: string };
  line: number;
}

/** A sighting of exactly these bits. */
export interface Occurrence extends Sighting {
  spellings: number;
  /** The file is text whose decimal mark no setting gives. */
  isMarkAssumed?: boolean;
}

const CONVENTIONS = [
  {
    // The part files of one source were written together.
    scope: ({ source }: Occurrence) => source,
    ambiguous: Spelling.ambiguousDate,
    contrary: Spelling.contraryDate | Spelling.swappedDate,
    proven: Spelling.provenDate,
    isUnread: ({ spellings }: Occurrence) => spellings & Spelling.contraryDate,
    isGuessed: ({ spellings }: Occurrence) => spellings & Spelling.guessedDate,
    what: 'a date with day and month in the other order than expected',
    guess: 'a date such as 01-02-2026, which was read month first, although nothing proves that order',
    setting: 'dateOrder (--date-order month-first or day-first)',
  },
  {
    scope: ({ file }: Occurrence) => file.id,
    ambiguous: Spelling.ambiguousNumber,
    contrary: Spelling.contraryNumber,
    proven: Spelling.provenNumber,
    isUnread: ({ spellings }: Occurrence) => spellings & Spelling.contraryNumber,
    isGuessed: ({ spellings, isMarkAssumed }: Occurrence) => isMarkAssumed && spellings & Spelling.ambiguousNumber,
    what: 'a number with the other decimal mark than expected',
    guess: 'a number such as 9,500 or 10.000, and nothing proves whether that mark sets off decimals or thousands',
    setting: 'decimalMark (--decimal-mark point or comma)',
  },
];

/** Refuses files that would be half misread, and gives warnings for those that only look doubtful. */
export function checkSpellings(occurrences: Occurrence[]): string[] {
  const inOrder = occurrences.toSorted((a, b) => a.line - b.line);
  return CONVENTIONS.flatMap(({ scope, ambiguous, contrary, proven, isUnread, isGuessed, what, guess, setting }) =>
    groupedBy(inOrder, scope).flatMap((seen) => {
      const having = (bits: number) => seen.filter(({ spellings }) => spellings & bits);
      const finding = ({ file, line }: Occurrence) => `${file.name} has ${what} at line ${line}`;
      const advice = `If the whole file is written that way, say so in the setting ${setting}.`;
      const [doubtful] = having(ambiguous);
      const contraries = having(contrary);
      const proof = contraries.find(({ file }) => file.id === doubtful?.file.id) ?? contraries[0];
      if (doubtful && proof) {
        const { file, line } = doubtful;
        const place = file.id === proof.file.id ? `line ${line}` : `line ${line} of ${file.name}`;
        // The doubtful file is to blame. If the other were set aside, this one would load misread.
        throw new InputError(`${finding(proof)}, so ${place} may be misread. ${advice}`, { fileId: file.id });
      }
      const guessed = having(proven).length === 0 ? seen.find(isGuessed) : undefined;
      if (guessed) return `${guessed.file.name} has at line ${guessed.line} ${guess}. Give the setting ${setting}.`;
      const unread = groupedBy(seen.filter(isUnread), ({ file }) => file.id);
      return unread.flatMap(([first]) => (first ? `${finding(first)}. ${advice}` : []));
    }),
  );
}
