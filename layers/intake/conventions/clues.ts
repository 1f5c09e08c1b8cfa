import { join, type Sql, sql } from '../../sql/index.ts';
import { NULL_WORDS } from '../values/nulls.ts';
import type { Convention } from './conventions.ts';

/** What a value shows of its source's conventions. */
export interface Clue {
  convention: Convention;
  reading: string;
  /** Only this reading fits the value. Otherwise the value is ambiguous, and this reading is one of those that fit. */
  isProof: boolean;
}

/** A place in the input. */
export interface Location {
  file: { id: string; name: string };
  line: number;
}

/** A clue, and where it was found. */
export type Evidence = Clue & Location;

export const proofOf = (convention: Convention, reading: string): Clue => ({ convention, reading, isProof: true });

export const ambiguityOf = (convention: Convention, reading: string): Clue => ({ convention, reading, isProof: false });

/** A staged row carries its clues as the bits of one int, in this order. */
const ROW_CLUES = [
  ambiguityOf('dateOrder', 'day-first'),
  proofOf('dateOrder', 'month-first'),
  proofOf('dateOrder', 'day-first'),
  ambiguityOf('decimalMark', 'comma'),
  proofOf('decimalMark', 'point'),
  proofOf('decimalMark', 'comma'),
  ambiguityOf('padding', 'trim'),
  ...NULL_WORDS.flatMap((word) => [ambiguityOf('null', word), proofOf('null', word)]),
];

export function bitOf({ convention, reading, isProof }: Clue): number {
  const position = ROW_CLUES.findIndex(
    (clue) => clue.convention === convention && clue.reading === reading && clue.isProof === isProof,
  );
  if (position < 0) throw new TypeError(`A row cannot carry a clue to ${convention} ${reading}.`);
  return 1 << position;
}

export const cluesInBits = (bits: number) => ROW_CLUES.filter((_, position) => bits & (1 << position));

/** The bit for each of `NULL_WORDS`. Such a word is proof in a column that cannot hold text. */
export const nullWordBits = (isProof: boolean) =>
  NULL_WORDS.map((reading) => bitOf({ convention: 'null', reading, isProof }));

/** For DuckDB: the bit that an unquoted cell sets if it is one of `NULL_WORDS`, or 0. */
export function nullWordClue(cell: Sql, isProof: boolean): Sql {
  return sql`coalesce([${join(nullWordBits(isProof))}][list_position([${join(NULL_WORDS)}], ${cell})], 0)`;
}
