import { columnKey } from '../intake/source.ts';
import type { Column } from '../sql/index.ts';

/** From the strictest way to tell that two names are the same to the loosest. */
const FOLDS = [(name: string) => name, (name: string) => name.toLowerCase(), columnKey];

/** The columns that a user may mean by a name: those that are spelt most like it. */
export function columnsNamed(columns: Column[], wanted: string): Column[] {
  const matches = FOLDS.map((fold) => columns.filter(({ name }) => fold(name) === fold(wanted)));
  return matches.find((found) => found.length > 0) ?? [];
}

/**
 * For each of our columns, the old job's that is spelt most like it. No column is in two pairs, so that `a b` beside
 * `a_b` is a column of its own.
 */
export function pairColumns(ours: Column[], theirs: Column[]): Map<Column, Column> {
  const pairs = new Map<Column, Column>();
  const free = new Set(theirs);
  for (const fold of FOLDS) {
    for (const own of ours.filter((column) => !pairs.has(column))) {
      const other = [...free].find(({ name }) => fold(name) === fold(own.name));
      if (!other) continue;
      pairs.set(own, other);
      free.delete(other);
    }
  }
  return pairs;
}
