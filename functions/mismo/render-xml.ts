import { cast, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { digitsOfField, field, typedFields, untrimmedField } from './event-fields.ts';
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

/**
 * Adds `has_forbidden_character` and `document` to parsed events. The template is filled in one go, so no value is
 * searched for tokens.
 */
export function withDocuments(events: Sql, template: Piece[]): Sql {
  const tokens = placeholdersOf(template).filter(({ kind }) => kind === 'token');
  const allValues = sql`concat(${join(['', ...tokens.map((token) => valueFor(token.field))])})`;
  // Nearly all events need no escaping, which is the slow part.
  const needsCare = (token: Piece & { kind: 'token' }) => (token.context === 'comment' ? sql`true` : sql`NOT is_plain`);
  const render = (pieces: Piece[]): Sql => {
    const parts = pieces.map((piece) => {
      if (piece.kind === 'literal') return piece.text;
      if (piece.kind === 'section')
        return sql`CASE WHEN ${valueFor(piece.field)} IS NOT NULL THEN ${render(piece.pieces)} END`;
      const value = valueFor(piece.field);
      return sql`CASE WHEN ${needsCare(piece)} THEN ${escapes[piece.context](value)} ELSE ${value} END`;
    });
    return sql`concat(${join(parts)})`;
  };
  return sql`
    SELECT *, ${render(template)} AS document,
      CASE WHEN is_plain THEN false ELSE regexp_matches(${allValues}, ${FORBIDDEN}) END AS has_forbidden_character
    FROM (SELECT *, NOT regexp_matches(${allValues}, ${NOT_PLAIN}) AS is_plain FROM (${events}))`;
}

function valueFor(fieldName: string): Sql {
  const type = typedFields.find(({ name }) => name === fieldName)?.type;
  if (fieldName === 'effective_date' || type === 'int') return cast(name(fieldName), 'text');
  if (type === 'double') return sql`CASE WHEN ${name(fieldName)} IS NOT NULL THEN ${digitsOfField(fieldName)} END`;
  if (type) return field(fieldName);
  return sql`CASE WHEN ${field(fieldName)} IS NOT NULL THEN ${untrimmedField(fieldName)} END`;
}
