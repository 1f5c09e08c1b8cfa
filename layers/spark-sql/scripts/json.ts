import {
  FOR_PATHS,
  type Json,
  jsonAsText,
  membersOf,
  memberWithFault,
  numberIn,
  readJson,
  USUAL,
} from '../java/jackson.ts';
import { misfitFinder } from '../java/json-misfits.ts';
import { follow, type Step, stepsOf, walk } from '../java/json-paths.ts';
import { converterTo, type JsonOptions } from '../java/json-values.ts';
import { wellFormed } from '../java/unicode.ts';
import { remembering } from '../remembering.ts';
import { isArray, isStruct, type Type, typesIn } from '../types.ts';

const pathOf = remembering(stepsOf);
const colonPathOf = remembering((text): Step[] => JSON.parse(text));

export function getJsonObject(text: string, path: string): string | undefined {
  const json = readJson(text, FOR_PATHS);
  const steps = pathOf(path);
  const found = json === undefined || !steps ? undefined : walk(json, steps);
  return found?.isMatch ? found.texts.join(' ') : undefined;
}

export function followColonPath(text: string, steps: string): string | undefined {
  const found = follow(readJson(text, FOR_PATHS) ?? null, colonPathOf(steps));
  return found === null ? undefined : jsonAsText(found);
}

/** For json_tuple: the last value of a key that is not null. */
export function jsonMember(text: string, key: string): string | undefined {
  const found = membersOf(readJson(text, FOR_PATHS))?.findLast(([other, value]) => other === key && value !== null);
  return found && jsonAsText(found[1]);
}

export function jsonArrayLength(text: string): number | undefined {
  const json = readJson(text, FOR_PATHS);
  return Array.isArray(json) ? json.length : undefined;
}

export const jsonObjectKeys = (text: string) => membersOf(readJson(text, FOR_PATHS))?.map(([key]) => key);

const readingOf = remembering((text) => {
  const { type, options }: { type: Type; options: JsonOptions } = JSON.parse(text);
  const { corruptField } = options;
  const parsed = isStruct(type) ? { ...type, fields: type.fields.filter(({ name }) => name !== corruptField) } : type;
  return { type, options, convert: converterTo(parsed, options) };
});

/** Text that cannot be read gives a struct of nulls, but no array or map. A lone object counts as an array of one. */
export function fromJson(text: string, reading: string): string | undefined {
  const { type, options, convert } = readingOf(reading);
  if (/^[ \t\r\n]*$/.test(text)) return undefined;
  const json = readJson(text, options) ?? undefined;
  const isLone = isArray(type) && isStruct(type.element) && membersOf(json) !== undefined;
  let isCorrupt = false;
  const onFault = () => {
    isCorrupt = true;
  };
  const value = json === undefined ? undefined : convert(isLone ? [json] : json, onFault);
  if (value !== undefined && !isCorrupt) return JSON.stringify(value);
  if (options.isFailFast) throw new Error('from_json was given a malformed text, and its mode is FAILFAST');
  if (json === undefined) refusePartialResult(text, type, options);
  if (!isStruct(type)) return value === undefined ? undefined : JSON.stringify(value);
  return JSON.stringify(Object.assign({}, value, options.corruptField && { [options.corruptField]: text }));
}

function refusePartialResult(text: string, type: Type, options: JsonOptions): void {
  // Spark decodes base64 by other rules than it reads a string.
  if (typesIn(type).includes('binary') && /\p{Cc}/u.test(text))
    throw new Error('from_json refuses a malformed text with a control character if a field is binary');
  const key = memberWithFault(text, options);
  const isRead = isStruct(type) ? type.fields.some(({ name }) => name === key) : typesIn(type).some(isStruct);
  if (key !== undefined && isRead)
    throw new Error(
      `from_json refuses a text with a syntax error inside ${key}, as Spark may keep some of its other fields. ` +
        'Parse only the texts for which json_object_keys is not null',
    );
}

/** A record that Spark reads and DuckDB does not, such as one in single quotes, as DuckDB reads it. */
export function repairRecord(text: string): string | undefined {
  const json = readJson(text, USUAL, true);
  return json === undefined ? undefined : forDuckdb(json);
}

function forDuckdb(json: Json): string {
  if (typeof json === 'string') return JSON.stringify(wellFormed(json));
  if (Array.isArray(json)) return `[${json.map(forDuckdb)}]`;
  // Of two equal keys, the last counts.
  const entries = membersOf(json);
  const members = entries && Array.from(new Map(entries), ([key, value]) => `${forDuckdb(key)}:${forDuckdb(value)}`);
  return members ? `{${members}}` : (numberIn(json) ?? String(json));
}

const finderOf = remembering((text) => misfitFinder({ kind: 'struct', fields: JSON.parse(text) }));

/**
 * Gives two texts: the members of a record that its fields do not hold, as a JSON object, and the name of the first
 * field whose value does not fit. That is empty if they are only members that have no field.
 */
export function misfitsOfRecord(text: string, fields: string): string[] | undefined {
  const found = finderOf(fields)(readJson(text, USUAL) ?? null);
  return found && [forDuckdb(found.json), found.path ?? ''];
}
