import { InputError } from '../../base/errors.ts';
import { groupedBy } from '../../base/groups.ts';
import { join, type Sql, sql } from '../../sql/index.ts';
import type { Location } from '../conventions/clues.ts';

/*
 * A remark is about one value that was read, but may not be what it seems. A staged row carries its remarks as one
 * text, which is nearly always empty.
 */

export const BETWEEN_REMARKS = '\x1e';
const BETWEEN_PARTS = '\x1f';

/** The first place in a file that has one remark. */
export interface Remark extends Location {
  text: string;
}

/** NULL if the detail is. The detail is never the user's own text. */
export function remark(kind: 'currency' | 'cause', column: Sql | string, detail: Sql): Sql {
  return sql`${kind + BETWEEN_PARTS} || ${column} || ${BETWEEN_PARTS} || ${detail}`;
}

export function joinedRemarks(remarks: Sql[]): Sql {
  return remarks.length > 0 ? sql`concat_ws(${BETWEEN_REMARKS}, ${join(remarks)})` : sql`''`;
}

/** Refuses a column with two currencies, and returns a warning for each likely cause of a reject. */
export function checkRemarks(remarks: Remark[]): string[] {
  const parsed = remarks.map((seen) => {
    const [kind, column, detail] = seen.text.split(BETWEEN_PARTS);
    return { ...seen, kind, column, detail, place: `line ${seen.line} of ${seen.file.name}` };
  });
  return groupedBy(parsed, ({ kind, column }) => `${kind} ${column}`).flatMap(([first, ...later]) => {
    if (!first) return [];
    const { kind, column, detail, place } = first;
    if (kind === 'cause') return `${column} at ${place} is not ${detail}.`;
    const other = later.find((seen) => seen.detail !== detail);
    if (!other) return [];
    throw new InputError(
      `${column} has two currencies: ${detail} at ${place} and ${other.detail} at ${other.place}. ` +
        'Convert the amounts to one, or put the currency in a column of its own.',
      { fileId: other.file.id },
    );
  });
}
