import { field, fieldForms } from '../../layers/job/steps.ts';
import { type Column, cast, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import { typedFields } from './columns.ts';
import { type Context, type Piece, placeholdersOf } from './template.ts';

const FORBIDDEN = String.raw`[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]`;
const NOT_PLAIN = String.raw`[&<>"'\x00-\x1F\x{FFFE}\x{FFFF}]`;

const IN_TEXT = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;', '\r': '&#13;' };
/** A parser turns these into spaces in an attribute. */
const IN_ATTRIBUTE = { ...IN_TEXT, '\n': '&#10;', '\t': '&#9;' };

const replaced = (value: Sql, replacements: Record<string, string>) =>
  Object.entries(replacements).reduce((text, [from, to]) => sql`replace(${text}, ${from}, ${to})`, value);

const escapes: Record<Context, (value: Sql) => Sql> = {
  text: (value) => replaced(value, IN_TEXT),
  attribute: (value) => replaced(value, IN_ATTRIBUTE),
  cdata: (value) => sql`']]>' || ${replaced(value, IN_TEXT)} || '<![CDATA['`,
  comment: (value) => sql`regexp_replace(regexp_replace(${value}, '^-|-$', '&#45;', 'g'), '--', '&#45;&#45;', 'g')`,
};

type Placeholder = Exclude<Piece, { kind: 'literal' }>;

/** A *slot* holds what a placeholder needs of an event: a token's escaped value, or whether a section is kept. */
function slotsOf(template: Piece[]): Map<string, { placeholder: Placeholder; column: Column }> {
  const different = new Map(placeholdersOf(template).map((placeholder) => [slotKey(placeholder), placeholder]));
  return new Map(
    Array.from(different, ([key, placeholder], n) => [
      key,
      { placeholder, column: { name: `slot_${n}`, type: placeholder.kind === 'token' ? 'text' : 'boolean' } },
    ]),
  );
}

const slotKey = (piece: Placeholder) => `${piece.kind === 'token' ? piece.context : piece.kind} ${piece.field}`;

export const slotColumns = (template: Piece[]) => Array.from(slotsOf(template).values(), ({ column }) => column);

/** Adds the template's slots and `has_forbidden_character` to parsed events. */
export function withSlots(events: Sql, template: Piece[]): Sql {
  const slots = [...slotsOf(template).values()];
  const texts = slots.flatMap(({ placeholder: { kind, field } }) => (kind === 'token' ? valueFor(field) : []));
  const allValues = sql`concat(${join(['', ...texts])})`;
  const values = slots.map(({ placeholder, column }) => {
    const value = valueFor(placeholder.field);
    if (placeholder.kind === 'section') return sql`${value} IS NOT NULL AS ${name(column.name)}`;
    // Nearly all events need no escaping, which is the slow part.
    const needsCare = placeholder.context === 'comment' ? sql`true` : sql`NOT is_plain`;
    const escaped = escapes[placeholder.context](value);
    return sql`CASE WHEN ${needsCare} THEN ${escaped} ELSE ${value} END AS ${name(column.name)}`;
  });
  return sql`
    SELECT ${join([sql`*`, ...values])},
      CASE WHEN is_plain THEN false ELSE regexp_matches(${allValues}, ${FORBIDDEN}) END AS has_forbidden_character
    FROM (SELECT *, NOT regexp_matches(${allValues}, ${NOT_PLAIN}) AS is_plain FROM (${events}))`;
}

/** An event's XML, from its slots. The template is filled in one go, so no value is searched for tokens. */
export function documentOf(template: Piece[]): Sql {
  const slots = slotsOf(template);
  function render(pieces: Piece[]): Sql {
    const parts = pieces.map((piece) => {
      if (piece.kind === 'literal') return piece.text;
      const slot = name(slots.get(slotKey(piece))?.column.name ?? '');
      return piece.kind === 'token' ? slot : sql`CASE WHEN ${slot} THEN ${render(piece.pieces)} END`;
    });
    return sql`concat(${join(parts)})`;
  }
  return render(template);
}

function valueFor(fieldName: string): Sql {
  const type = typedFields.find(({ name }) => name === fieldName)?.type;
  if (fieldName === 'effective_date' || type === 'int') return cast(name(fieldName), 'text');
  if (type === 'double') return sql`CASE WHEN ${name(fieldName)} IS NOT NULL THEN ${fieldForms.digits(fieldName)} END`;
  if (type) return field(fieldName);
  return sql`CASE WHEN ${field(fieldName)} IS NOT NULL THEN ${fieldForms.untrimmed(fieldName)} END`;
}
