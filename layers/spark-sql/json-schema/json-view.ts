import { aliased, join, name, type Sql, sql, verbatim } from '../../sql/index.ts';
import { USUAL } from '../java/jackson.ts';
import { FILE_COLUMN, RECORD_COLUMN, type View } from '../translate.ts';
import { duckName, type Field, isArray, isNested, isStruct, type Struct, typesIn } from '../types.ts';
import { quoted } from '../value.ts';
import { regularized, transformed } from './typed-json.ts';

/** Spark writes these otherwise than DuckDB does when it keeps a value that is no string as text. */
const RESPELT = String.raw`\d[eE]|\d{8}\.|0\.000|-0\b|\d{19}|NaN|Infinity|\\u|[\x{10000}-\x{10ffff}]`;

/** What is known of all the records. Each saves a search through every record if it is false. */
export interface Irregularities {
  /** Some of the strings are values of other kinds. */
  isMixed?: boolean;
  /** Some record has an empty string. */
  hasBlanks?: boolean;
  /** Some values may not be of their field's kind at all. */
  hasMisfits?: boolean;
}

/** The records that DuckDB would not read as Spark does: those with "" for an object or an array, or in an array. */
function isIrregular(type: Struct, { isMixed = true, hasBlanks = true }: Irregularities): string {
  const fields = typesIn(type).flatMap((inner) => (isStruct(inner) ? inner.fields : []));
  const keys = fields
    .filter((field) => isNested(field.type))
    .map(({ name }) => JSON.stringify(name).replace(/[^\w"]/gu, '.'));
  const hasStrictArray = typesIn(type).some((inner) => isArray(inner) && inner.element !== 'string');
  const blanks = [
    ...(keys.length > 0 ? [String.raw`(${[...new Set(keys)].join('|')})\s*:\s*""`] : []),
    ...(hasStrictArray ? [String.raw`[\[,]\s*""\s*[,\]]`] : []),
  ];
  const hasBlank = `CASE WHEN contains(json, '""') THEN regexp_matches(json, ${quoted(blanks.join('|'))}) END`;
  const tests = [
    ...(hasBlanks && blanks.length > 0 ? [hasBlank] : []),
    ...(isMixed ? [`regexp_matches(json, ${quoted(RESPELT)})`] : []),
  ];
  return tests.join(' OR ') || 'false';
}

/** The records in the column `json` as structs of these fields, with null for a value that does not fit. */
export function parsedRecord(fields: Field[], known: Irregularities): Sql {
  const type: Struct = { kind: 'struct', fields };
  const exact = regularized({ sql: 'json', type: 'string' }, type, USUAL);
  const text = known.hasMisfits ? exact : `CASE WHEN ${isIrregular(type, known)} THEN ${exact} ELSE json END`;
  return verbatim(transformed(text, type));
}

/** The name under which records carry a partition's value, as text. */
export const partitionText = (partition: number) => name(`partition_${partition}`);

/**
 * Records, with the columns `record_no`, `json`, `file_url` and a `partitionText` for each partition, as the view
 * `json`. Each is parsed once.
 * As in Spark, the partitions come last, and one that has a field's name takes that field's place.
 */
export function jsonView(records: Sql, own: Field[], partitions: Field[] = [], known: Irregularities = {}): View {
  const parsed = parsedRecord(own, known);

  const byName = new Map(
    own.map((field) => [
      field.name.toLowerCase(),
      { field, value: field.refusal ? sql`NULL` : sql`parsed[${field.name}]` },
    ]),
  );
  for (const [n, field] of partitions.entries()) {
    const inRecord = byName.get(field.name.toLowerCase())?.value ?? null;
    const typed = (text: Sql | null) => sql`TRY_CAST(CAST(${text} AS varchar) AS ${verbatim(duckName(field.type))})`;
    byName.set(field.name.toLowerCase(), {
      field,
      value: sql`coalesce(${typed(partitionText(n))}, ${typed(inRecord)})`,
    });
  }
  const fields = Array.from(byName.values(), ({ field }) => field);
  const columns = Array.from(byName.values(), ({ field, value }) => aliased([[field.name, value]]));
  const list = join([sql`record_no AS ${name(RECORD_COLUMN)}, file_url AS ${name(FILE_COLUMN)}`, ...columns]);
  return {
    name: 'json',
    fields,
    rows: sql`SELECT ${list} FROM (SELECT * EXCLUDE (json), ${parsed} AS parsed FROM (${records}))`,
  };
}
