import type { Run } from '../../core/workflow/run.ts';
import {
  aliased,
  type Column,
  cast,
  firstOf,
  join,
  name,
  names,
  type ScalarType,
  type Sql,
  sql,
  unionAll,
} from '../../sql/index.ts';
import { type Chunk, folderValue } from '../chunk.ts';
import type { IntakeSettings } from '../source.ts';
import { quickValueOf, textOf } from '../transcript/field-column.ts';
import { dateCauses, dateClues, toDate, toTimestamp } from '../values/dates.ts';
import { isNestedJson, isRoundedId, isRoundedText } from '../values/ids.ts';
import { failsToConvert } from '../values/nulls.ts';
import { plainDigits } from '../values/plain-digits.ts';
import { joinedRemarks, remark } from '../values/remarks.ts';
import { matches, trimmed, using } from '../values/text.ts';
import {
  HALF_SURROGATE,
  holdsHalfSurrogate,
  isJsonString,
  jsonField,
  jsonMembers,
  withAllNumbersExact,
  withJsonFields,
  withoutHalfSurrogates,
} from './json-fields.ts';
import { cellClues, cellOr, type PayloadLines, splitLines } from './payload-lines.ts';
import { type Lines, readLines } from './read-lines.ts';

/** A field's text without padding, from the line or else from the payload; NULL if it is missing or blank. */
export const field = (fieldName: string) => name(`field ${fieldName.toLowerCase()}`);

const untrimmedField = (fieldName: string) => name(`untrimmed ${fieldName.toLowerCase()}`);

const digitsOfField = (fieldName: string) => name(`digits ${fieldName}`);

/** Further forms of a field's text, and tests of it. */
export const fieldForms = {
  untrimmed: untrimmedField,
  /** A number in plain digits; NULL if it is no number. */
  digits: digitsOfField,
  /** An id that has lost digits, as in a spreadsheet. */
  isRounded: (fieldName: string) => isRoundedId(field(fieldName)),
  failsToConvert: (fieldName: string, settings: IntakeSettings) =>
    failsToConvert(field(fieldName), name(fieldName), settings),
};

/** The payload without the white space between its tokens. It must be valid. */
export const compactPayload = () => sql`json(${validPayload()})`;

/** The payload's `jsonMembers`. Its numbers stay as they were written, at every depth. */
export const payloadMembers = () => using('exact', withAllNumbersExact(validPayload()), jsonMembers);

const validPayload = () =>
  sql`CASE WHEN has_half_surrogate THEN ${withoutHalfSurrogates(sql`payload`)} ELSE payload END`;

interface Field {
  name: string;
  type: ScalarType;
  mayBeNested?: boolean;
}

/**
 * A chunk's lines: each line's `layout` and `payload`, the typed fields, and the texts of those and of the further
 * fields. `field_fault` says why a typed field or a token cannot be used, of which only the `nestable` may be lists or
 * objects. A line that fits no layout is kept whole as the payload.
 */
export async function readPayloads(
  run: Run<IntakeSettings>,
  chunk: Chunk,
  source: PayloadLines,
  furtherFields: string[],
  tokens: string[],
  nestable: string[],
): Promise<Sql> {
  const further = [...new Set(furtherFields.map((name) => name.toLowerCase()))]
    .filter((name) => !source.fields.some((typed) => typed.name === name))
    .map((name): Field => ({ name, type: 'text', mayBeNested: nestable.includes(name) || !tokens.includes(name) }));
  const fields = [...source.fields, ...further];
  const { plain, others } = await readLines(run, chunk, source, fields);
  const context = { source, chunk, fields, tokens, settings: run.settings };
  return unionAll([
    ...(plain ? [ofPlainLines(plain, context)] : []),
    ...(others ? [ofOtherLines(others, context)] : []),
  ]);
}

interface Context {
  source: PayloadLines;
  chunk: Chunk;
  fields: Field[];
  /** The fields whose text goes into the document. */
  tokens: string[];
  settings: IntakeSettings;
}

function ofPlainLines({ rows, arePlain }: NonNullable<Lines['plain']>, context: Context): Sql {
  const lines = sql`
    SELECT *, [${join(Object.keys(context.source.layouts))}][header_no + 1] AS layout, wide_cell AS payload,
      true AS is_json_object, 0 AS cell_clues, false AS has_half_surrogate
    FROM (${rows})`;
  const picks = context.fields.map((_, n) => ({ text: textOf(n), isTrimmed: true, isPlain: arePlain[n] }));
  return withFields(lines, picks, context);
}

function ofOtherLines(rows: Sql, context: Context): Sql {
  const picks = context.fields.map(({ name, type }): Pick => {
    const given = cellOr(context.source, name, jsonField(name), context.settings);
    if (type !== 'text' || name === 'payload') return { text: given, mayHoldHalfSurrogate: true };
    const isLiteral = (text: Sql) => sql`${text} = ${jsonField(name)} AND NOT ${isJsonString(sql`payload`, name)}`;
    // An id with a large exponent has lost digits, and stays as it is for its rule to reject.
    const hasExponent = (text: Sql) => sql`
      ${text} < ':' AND ${matches(text, String.raw`-?[\d.]+[eE][+-]?\d+`)}
        AND NOT ${context.source.ids.includes(name) && isRoundedId(text)}`;
    return {
      text: given,
      mayHoldHalfSurrogate: true,
      isNested: (text) => sql`CASE WHEN ${isNestedJson(text)} THEN ${isLiteral(text)} END`,
      respell: (text) => sql`
        CASE WHEN ${hasExponent(text)} THEN CASE WHEN ${isLiteral(text)} THEN ${plainDigits(text)} END END`,
    };
  });
  const lines = sql`
    SELECT *, ${cellClues(
      context.source,
      context.fields.map(({ name }) => name),
    )} AS cell_clues
    FROM (${withJsonFields(splitLines(context.source, rows), sql`payload`)})`;
  return withFields(lines, picks, context);
}

/** Where the lines have a field's text. If it `isPlain`, a quick reader has read all its values. */
interface Pick {
  text: Sql;
  isTrimmed?: boolean;
  isPlain?: boolean;
  mayHoldHalfSurrogate?: boolean;
  /** Whether its text is that of a JSON list or object. */
  isNested?(text: Sql): Sql;
  /** Its text in plain digits, if it is a JSON number with an exponent. Otherwise NULL. */
  respell?(text: Sql): Sql;
}

/** Why a field's value cannot go into a table or a document. Ids have a rule of their own for being rounded. */
function faultsOf({ name, type, isPlain, mayHoldHalfSurrogate, isNested }: Field & Pick, ids: string[]) {
  const text = field(name);
  const mayBeRounded = type === 'text' && !isPlain && !ids.includes(name);
  return [
    ...(mayHoldHalfSurrogate
      ? [{ when: sql`has_half_surrogate AND ${holdsHalfSurrogate(text)}`, value: `${name} ${HALF_SURROGATE}` }]
      : []),
    ...(isNested ? [{ when: isNested(text), value: `${name} is a list or an object` }] : []),
    ...(mayBeRounded ? [{ when: isRoundedText(text), value: `Rounded ${name}` }] : []),
  ];
}

function withFields(lines: Sql, picks: Pick[], { source, chunk, fields, tokens, settings }: Context): Sql {
  const picked = fields.map((column, n): Field & Pick & { quick?: Sql } => {
    const { text = sql`NULL`, isTrimmed, isPlain, ...checks } = picks[n] ?? {};
    const given = folderValue(chunk, column.name);
    const quick = isPlain && column.type !== 'text' ? quickValueOf(n) : undefined;
    return given
      ? { ...column, ...checks, text: sql`coalesce(nullif(${text}, ''), ${given})` }
      : { ...column, ...checks, text, isTrimmed, isPlain, quick };
  });
  const typed = picked.slice(0, source.fields.length);
  const numbers = typed.filter(({ type }) => type === 'double' || type === 'int');
  const unread = typed.filter(({ isPlain }) => !isPlain);
  const times = unread.filter(({ type }) => type === 'date' || type === 'timestamp');

  const givenText = (fieldName: string) => name(`given ${fieldName}`);
  const given = picked.map(({ name, text }) => sql`${text} AS ${givenText(name)}`);
  const untrimmed = picked.map(({ name, respell }) => {
    const text = givenText(name);
    return sql`${respell ? sql`coalesce(${respell(text)}, ${text})` : text} AS ${untrimmedField(name)}`;
  });
  const faults = picked
    .map((each) => (each.mayBeNested ? { ...each, isNested: undefined } : each))
    .filter(({ name }, n) => n < typed.length || tokens.includes(name))
    .flatMap((each) => faultsOf(each, source.ids));
  const texts = picked.map(
    ({ name, isTrimmed }) => sql`${isTrimmed ? untrimmedField(name) : trimmed(untrimmedField(name))} AS ${field(name)}`,
  );
  const digits = numbers.map(
    ({ name, isPlain }) => sql`${isPlain ? field(name) : plainDigits(field(name))} AS ${digitsOfField(name)}`,
  );
  const values = typed.map((column): [string, Sql] => [column.name, column.quick ?? typedValue(column, settings)]);
  const clues = times.map(({ name }) => dateClues(field(name), settings));
  // A rule's reason is a fixed text, so the likely cause of a bad date goes into a warning.
  const remarks = times.map((time) => {
    const cause = sql`${`a ${time.type}: `} || ${firstOf(dateCauses(field(time.name), settings))}`;
    const fails = sql`${name(time.name)} IS NULL AND ${field(time.name)} IS NOT NULL`;
    return sql`CASE WHEN ${fails} THEN ${remark('cause', time.name, cause)} END`;
  });
  const kept = [
    ...picked.flatMap(({ name }) => [untrimmedField(name), field(name)]),
    ...numbers.map(({ name }) => digitsOfField(name)),
    names(typed),
  ];
  return sql`(
    WITH given AS (SELECT *, ${join(given)} FROM (${lines})),
    picked AS (SELECT *, ${join(untrimmed)} FROM given),
    texts AS (SELECT *, ${join(texts)} FROM picked),
    numbers AS (SELECT *, ${join(digits)} FROM texts),
    typed AS (SELECT *, ${aliased(values)} FROM numbers)
    SELECT record_no, part_no, line_no, layout, is_json_object, has_half_surrogate,
      ${cast(firstOf(faults), 'text')} AS field_fault,
      CASE WHEN layout IS NULL THEN raw ELSE payload END AS payload,
      ${join(kept)},
      ${join([sql`cell_clues`, ...clues], sql` | `)} AS clues,
      ${joinedRemarks(remarks)} AS remarks
    FROM typed
  )`;
}

function typedValue({ name, type }: Column, settings: IntakeSettings): Sql {
  const text = field(name);
  if (type === 'date') return toDate(text, settings);
  if (type === 'timestamp') return toTimestamp(text, settings);
  const digits = digitsOfField(name);
  if (type === 'double') return sql`nullif(nullif(TRY_CAST(${digits} AS double), 'inf'), '-inf')`;
  if (type === 'int')
    return sql`CASE WHEN NOT regexp_matches(${digits}, '\\.0*[1-9]') THEN TRY_CAST(${digits} AS integer) END`;
  return text;
}
