import { InputError } from '../../base/errors.ts';
import { groupedBy } from '../../base/groups.ts';
import type { Sql } from '../../sql/sql.ts';
import { firstOf, join, sql } from '../../sql/sql.ts';
import type { IntakeSettings } from '../source.ts';
import { isRoundedId, ROUNDED } from './ids.ts';
import { isNullWord } from './nulls.ts';
import type { Sighting } from './spellings.ts';

/*
 * A remark is about one value that was read, but may not be what it seems. A staged row carries its remarks as one
 * text, which is nearly always empty.
 */

type Kind = 'null word' | 'rounded' | 'currency' | 'cause';

export const BETWEEN_REMARKS = '\x1e';
const BETWEEN_PARTS = '\x1f';

/** A sighting of one remark. */
export interface Remark extends Sighting {
  text: string;
}

/** NULL if the detail is. The detail is never the user's own text. */
export function remark(kind: Kind, column: Sql | string, detail: Sql | string = ''): Sql {
  return sql`${kind + BETWEEN_PARTS} || ${column} || ${BETWEEN_PARTS} || ${detail}`;
}

export function joinedRemarks(remarks: Sql[]): Sql {
  return remarks.length > 0 ? sql`concat_ws(${BETWEEN_REMARKS}, ${join(remarks)})` : sql`''`;
}

/** For text that a database tool or a spreadsheet may have written. */
export function remarkOnText(text: Sql, column: Sql | string, settings: Pick<IntakeSettings, 'null'>): Sql {
  const rounded = {
    // The first test, that it starts with no letter, is by far the quicker.
    when: sql`CASE WHEN ${text} < ':' AND contains(${text}, 'E+') THEN ${isRoundedId(text)} END`,
    value: remark('rounded', column),
  };
  // The setting's own mark is still here only if it stood in quotes.
  const isNull = settings.null === undefined ? isNullWord(text) : sql`${text} = ${settings.null}`;
  return firstOf([{ when: isNull, value: remark('null word', column) }, rounded]);
}

/** Refuses a column with two currencies, and gives a warning for each other remark on a column. */
export function checkRemarks(remarks: Remark[], settings: Pick<IntakeSettings, 'null'>): string[] {
  const parsed = remarks.map((seen) => {
    const [kind, column, detail] = seen.text.split(BETWEEN_PARTS);
    return { ...seen, kind, column, detail, place: `line ${seen.line} of ${seen.file.name}` };
  });
  return groupedBy(parsed, ({ kind, column }) => `${kind} ${column}`).flatMap(([first, ...later]) => {
    if (!first) return [];
    const { kind, column, detail, place } = first;
    if (kind === 'cause') return `${column} at ${place} is not ${detail}.`;
    if (kind === 'rounded') return `${column} has a value such as 4.41E+15, first at ${place}: ${ROUNDED}.`;
    if (kind === 'null word') return nullWordWarning(`${column}`, place, settings);
    const other = later.find((seen) => seen.detail !== detail);
    if (!other) return [];
    throw new InputError(
      `${column} has two currencies: ${detail} at ${place} and ${other.detail} at ${other.place}. ` +
        'Convert the amounts to one, or put the currency in a column of its own.',
      { fileId: other.file.id },
    );
  });
}

function nullWordWarning(column: string, place: string, settings: Pick<IntakeSettings, 'null'>): string {
  if (settings.null !== undefined)
    return `${column} has the mark of --null in quotes, first at ${place}. Quoted, it was kept as text.`;
  return (
    `${column} has a word such as NULL, first at ${place}, which was kept as text. ` +
    'If it stands for null, name it in the setting null (--null NULL). If it is text, give --null "".'
  );
}
