import { jsonMembers, memberIn, payloadMembers, using } from '../../layers/job/steps.ts';
import { cast, firstOf, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import { escapes, FORBIDDEN } from './escape-xml.ts';
import { fieldsOf, type Piece, placeholdersOf, type Section } from './template.ts';

/*
 * Mustache's meaning, for the events whose lists and objects a template reads. Values are JSON until a token writes
 * them. What cannot be rendered leaves a mark in the document that XML forbids, and so rejects the event.
 */

export const MAX_DOCUMENT_BYTES = 16 * 2 ** 20;

/**
 * Lists inside lists multiply, so a document must not be built to find out that it is too large. The elements of a list
 * share its room evenly, and this leaves much to spare for those that differ in size.
 */
const ROOM = 16 * MAX_DOCUMENT_BYTES;

export const TOO_LARGE = `The document has more than ${MAX_DOCUMENT_BYTES / 2 ** 20} MiB`;
const notScalar = (field: string) => `${field} is a list or an object`;
const notSingle = (field: string) => `${field} has several elements, but its section stands inside a tag`;
const markOf = (reason: string) => `\uFFFE${reason}\uFFFF`;

/** Why a document that has a forbidden character is rejected, if that is one of our marks. */
export function markedReason(document: Sql, template: Piece[]): Sql {
  const ofPieces = placeholdersOf(template).flatMap((piece) =>
    piece.kind === 'token' ? notScalar(piece.field) : piece.isInTag ? notSingle(piece.field) : [],
  );
  const reasons = [...new Set([TOO_LARGE, ...ofPieces])];
  return firstOf(reasons.map((value) => ({ when: sql`contains(${document}, ${markOf(value)})`, value })));
}

/** The sections that a piece stands in, innermost first. Each is a struct of `json`, `members` and `room`. */
type Scopes = Sql[];

/** JSON without these holds no text that JSON or XML escapes. */
const ESCAPED = ['&', '<', '>', "'", '\\'];

/** The two characters that XML forbids and JSON need not escape. Each of our marks has them too. */
export const isMarked = (document: Sql) =>
  sql`(contains(${document}, ${'\uFFFE'}) OR contains(${document}, ${'\uFFFF'}))`;

const PAYLOAD = sql`payload_members`;
const isNested = (json: Sql) => sql`(prefix(${json}, '[') OR prefix(${json}, '{'))`;

/** `ownValue` gives the text of one of the event's own fields, which may also stand in a cell or a folder's name. */
export function nestedRenderer(template: Piece[], ownValue: (field: string) => Sql) {
  const ownJson = (field: string) => name(`json ${field}`);

  /** The first step is looked for from the innermost section outwards, and the others only in what it has found. */
  function lookUp(field: string, scopes: Scopes): Sql {
    if (field === '.') return sql`${scopes[0] ?? null}.json`;
    const [first = '', ...steps] = field.split('.');
    const inScopes = scopes.map((scope) => memberIn(sql`${scope}.members`, first));
    const start = sql`coalesce(${join([...inScopes, first ? ownJson(first) : null])})`;
    const found = steps.reduce(
      (json, step) => using('members', jsonMembers(json), (members) => memberIn(members, step)),
      start,
    );
    // A field of the event's own may have a dot in its name.
    return steps.length > 0 ? sql`coalesce(${found}, ${ownJson(field)})` : found;
  }

  const roomIn = ([scope]: Scopes) => (scope ? sql`${scope}.room` : sql`${ROOM}`);

  const isEmpty = (json: Sql) =>
    sql`coalesce(regexp_full_match(${json}, ${String.raw`null|false|\[\]|"(\s|\\[tnr])*"`}), true)`;

  /** NULL for a value that has no room, and so is not even parsed. */
  const elementsOf = (json: Sql, scopes: Scopes) => sql`
    CASE WHEN strlen(${json}) > ${roomIn(scopes)} THEN NULL
      WHEN prefix(${json}, '[') THEN CAST(json_extract(${json}, '$[*]') AS varchar[])
      WHEN ${isEmpty(json)} THEN []
      ELSE [${json}] END`;

  function section({ field, pieces, isInverted, isInTag }: Section, scopes: Scopes): Sql {
    const elements = using('found', lookUp(field, scopes), (json) => elementsOf(json, scopes));
    if (isInverted) return sql`CASE WHEN ${isEmpty(lookUp(field, scopes))} THEN ${render(pieces, scopes)} END`;
    const scope = name(`scope_${scopes.length}`);
    const least = pieces.reduce((sum, piece) => sum + (piece.kind === 'literal' ? piece.text.length : 1), 0);
    return using(`elements_${scopes.length}`, elements, (all) => {
      const room = sql`${roomIn(scopes)} // len(${all})`;
      const opened = sql`{json: json, members: ${jsonMembers(sql`json`)}, room: ${room}}`;
      const inner = sql`list_transform(${all}, lambda json: ${opened})`;
      const texts = sql`list_transform(${inner}, lambda ${scope}: ${render(pieces, [scope, ...scopes])})`;
      return sql`
        CASE WHEN ${all} IS NULL OR ${least} * len(${all}) > ${roomIn(scopes)} THEN ${markOf(TOO_LARGE)}
          WHEN ${isInTag} AND len(${all}) > 1 THEN ${markOf(notSingle(field))}
          ELSE list_aggregate(${texts}, 'string_agg', '') END`;
    });
  }

  function render(pieces: Piece[], scopes: Scopes): Sql {
    const parts = pieces.map((piece) => {
      if (piece.kind !== 'token') return piece.kind === 'literal' ? piece.text : section(piece, scopes);
      return using('found', lookUp(piece.field, scopes), (json) => {
        // Nearly all values need no parsing and no escaping, which are the slow part.
        const isPlain = ['text', 'attribute'].includes(piece.context) && sql`has_plain_values AND ${json} <> 'null'`;
        const text = sql`regexp_replace(json_extract_string(${json}, '$'), ${FORBIDDEN}, ${'\uFFFF'})`;
        return sql`
          CASE WHEN ${isNested(json)} THEN ${markOf(notScalar(piece.field))}
            WHEN strlen(${json}) > ${roomIn(scopes)} THEN ${markOf(TOO_LARGE)}
            WHEN ${isPlain} THEN replace(${json}, '"', '')
            ELSE ${escapes[piece.context](text)} END`;
      });
    });
    return sql`concat(${join(parts)})`;
  }

  return {
    /** Whether an event has a value at a path. */
    has: (field: string) => sql`${lookUp(field, [])} <> 'null'`,

    /** Adds `nested_document` to the events that are `wanted`. */
    withDocuments(events: Sql, wanted: Sql): Sql {
      const values = fieldsOf(template).map((field) => {
        const json = using('given', memberIn(PAYLOAD, field), (given) => {
          const text = cast(sql`to_json(${ownValue(field)})`, 'text');
          return sql`CASE WHEN ${isNested(given)} OR ${given} = 'false' THEN ${given} ELSE ${text} END`;
        });
        return sql`CASE WHEN ${PAYLOAD} IS NOT NULL THEN ${json} END AS ${ownJson(field)}`;
      });
      const allValues = sql`concat(${join(['', ...fieldsOf(template).map(ownJson)])})`;
      const lacksEscaped = ESCAPED.map((character) => sql`NOT contains(all_values, ${character})`);
      return sql`
        SELECT *, CASE WHEN ${PAYLOAD} IS NOT NULL THEN ${render(template, [])} END AS nested_document
        FROM (
          SELECT *, ${join(lacksEscaped, sql` AND `)} AS has_plain_values
          FROM (
            SELECT *, ${join(values)}, ${allValues} AS all_values
            FROM (
              SELECT *, CASE WHEN is_json_object AND (${wanted}) THEN ${payloadMembers()} END AS ${PAYLOAD}
              FROM (${events})
            )
          )
        )`;
    },
  };
}
