import { field, fieldForms, HALF_SURROGATE, holdsHalfSurrogate } from '../../layers/job/steps.ts';
import { type Column, cast, columns, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import { typedFields } from './columns.ts';
import { escapes, FORBIDDEN, NOT_PLAIN } from './escape-xml.ts';
import { isMarked, MAX_DOCUMENT_BYTES, markedReason, nestedRenderer, TOO_LARGE } from './render-nested.ts';
import { type Piece, placeholdersOf } from './template.ts';

/*
 * A document is several times the size of its values, so as a rule only those are staged. An event whose lists or
 * objects the template reads is rendered at once instead, as its `nested_document`.
 */

type Placeholder = Exclude<Piece, { kind: 'literal' }>;

/** A *slot* holds what a placeholder needs of an event: a token's escaped value, or whether a section is kept. */
function slotsOf(template: Piece[]): Map<string, { placeholder: Placeholder; column: Column }> {
  const flat = hasPaths(template) ? [] : placeholdersOf(template);
  const different = new Map(flat.map((placeholder) => [slotKey(placeholder), placeholder]));
  return new Map(
    Array.from(different, ([key, placeholder], n) => [
      key,
      { placeholder, column: { name: `slot_${n}`, type: placeholder.kind === 'token' ? 'text' : 'boolean' } },
    ]),
  );
}

const slotKey = (piece: Placeholder) => `${piece.kind === 'token' ? piece.context : piece.kind} ${piece.field}`;

const hasPaths = (template: Piece[]) => placeholdersOf(template).some(({ field }) => field.includes('.'));

/** The fields of sections, and those inside them. A number, a date or a time cannot be nested. */
export function nestableFields(template: Piece[]): string[] {
  const inSections = placeholdersOf(template.filter(({ kind }) => kind === 'section')).map(({ field }) => field);
  return [...new Set(inSections)].filter(
    (field) => !typedFields.some(({ name, type }) => name === field && type !== 'text'),
  );
}

const mayBeNested = (template: Piece[]) => hasPaths(template) || nestableFields(template).length > 0;

export const slotColumns = (template: Piece[]): Column[] => [
  ...Array.from(slotsOf(template).values(), ({ column }) => column),
  ...(mayBeNested(template) ? columns({ nested_document: 'text' }) : []),
];

/** Whether an event gives a token a value. Inside a list or an object it is taken to. */
export function fills(template: Piece[], token: string): Sql {
  const isInSection = !template.some((piece) => piece.kind === 'token' && piece.field === token);
  if (isInSection && mayBeNested(template)) return sql`(${field(token)} IS NOT NULL OR nested_document IS NOT NULL)`;
  return token.includes('.') ? nestedRenderer(template, valueFor).has(token) : sql`${field(token)} IS NOT NULL`;
}

/** Adds the template's slots to parsed events, with `has_forbidden_character` and any further `document_fault`. */
export function withSlots(events: Sql, template: Piece[]): Sql {
  const flat = withFlatSlots(events, template);
  if (!mayBeNested(template)) return sql`SELECT *, ${cast(null, 'text')} AS document_fault FROM (${flat})`;

  const looksNested = nestableFields(template).map((each) => sql`regexp_matches(${field(each)}, '^([[{]|false$)')`);
  const wanted = hasPaths(template) ? sql`true` : join(looksNested, sql` OR `);
  const document = sql`nested_document`;
  return sql`
    SELECT * REPLACE (coalesce(is_marked, has_forbidden_character) AS has_forbidden_character),
      CASE WHEN is_marked THEN ${markedReason(document, template)}
        WHEN strlen(${document}) > ${MAX_DOCUMENT_BYTES} THEN ${TOO_LARGE}
        WHEN has_half_surrogate AND ${holdsHalfSurrogate(document)} THEN ${`A nested field ${HALF_SURROGATE}`}
      END AS document_fault
    FROM (
      SELECT *, ${isMarked(document)} AS is_marked
      FROM (${nestedRenderer(template, valueFor).withDocuments(flat, wanted)})
    )`;
}

function withFlatSlots(events: Sql, template: Piece[]): Sql {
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
export function documentOf(template: Piece[], ofNested = (document: Sql) => document): Sql {
  const nested = ofNested(sql`nested_document`);
  if (hasPaths(template)) return nested;
  const slots = slotsOf(template);
  function render(pieces: Piece[]): Sql {
    const parts = pieces.map((piece) => {
      if (piece.kind === 'literal') return piece.text;
      const slot = name(slots.get(slotKey(piece))?.column.name ?? '');
      if (piece.kind === 'token') return slot;
      return sql`CASE WHEN ${piece.isInverted ? sql`NOT ${slot}` : slot} THEN ${render(piece.pieces)} END`;
    });
    return sql`concat(${join(parts)})`;
  }
  return mayBeNested(template) ? sql`coalesce(${nested}, ${render(template)})` : render(template);
}

function valueFor(fieldName: string): Sql {
  const type = typedFields.find(({ name }) => name === fieldName)?.type;
  if (fieldName === 'effective_date' || type === 'int') return cast(name(fieldName), 'text');
  if (type === 'double') return sql`CASE WHEN ${name(fieldName)} IS NOT NULL THEN ${fieldForms.digits(fieldName)} END`;
  if (type) return field(fieldName);
  return sql`CASE WHEN ${field(fieldName)} IS NOT NULL THEN ${fieldForms.untrimmed(fieldName)} END`;
}
