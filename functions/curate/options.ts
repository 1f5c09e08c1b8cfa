import { isAbsolute, join, posix } from 'node:path';
import * as z from 'zod';
import { JobOptions, type Surroundings } from '../../layers/job/index.ts';
import {
  AnsiOption,
  ConfigurationError,
  messageOf,
  parseSettings,
  readingSettingsOf,
  readTextFile,
  withCheckSettings,
} from '../../layers/options/index.ts';
import { checkSyntax } from '../../layers/spark-sql/translate.ts';
import type { CurateSettings } from './settings.ts';

const Text = z.string({ error: 'It is required' }).trim().min(1);
const Name = Text.regex(/^(?!\.+$)[^/\\]+$/, 'Expected a name, not a path');

/** Named as the flags of the Spark job are. */
export const CurateOptions = JobOptions.extend({
  source_table_name: Name,
  source_level: Text,
  destination_level: Text,
  schema: Name,
  flatten_instructions: z.union([z.string(), z.array(z.unknown())], { error: 'It is required' }),
  field_types: z.union([z.string(), z.record(z.string(), z.unknown())]).optional(),
  incremental: Text.toLowerCase().pipe(z.enum(['y', 'n'])),
  pkey: z.string().optional(),
  watermark: z.string().optional(),
  ansi: AnsiOption,
}).refine(({ incremental, pkey }) => incremental === 'n' || /[^\s,]/.test(pkey ?? ''), {
  path: ['pkey'],
  error: 'It is required with incremental y',
});

export const Instructions = z.array(z.object({ destination_tablename: Name, flatten_command: Text })).min(1);
const Names = z.array(z.string()).nullish();
const FieldTypes = z.strictObject({ datetimes: Names, doubles: Names, ints: Names });

/** As people type JSON on a command line: with line breaks inside strings, or in Python's single quotes. */
function parseTyped(text: string): unknown {
  return JSON.parse(
    text.replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/gs, (string) => {
      const inner = string.startsWith('"')
        ? string.slice(1, -1)
        : string.slice(1, -1).replace(/\\(.)|"/gs, (all, escaped) => (escaped === "'" ? "'" : escaped ? all : '\\"'));
      return `"${inner.replace(/[\t\r\n]/g, (space) => JSON.stringify(space).slice(1, -1))}"`;
    }),
  );
}

/** An option that is JSON: given as it is, as text, or as `@file`. */
async function structured<T>(schema: z.ZodType<T>, given: unknown, option: string, folder: string): Promise<T> {
  const file = typeof given === 'string' ? /^\s*@(.*)/s.exec(given)?.[1] : undefined;
  const text = file === undefined ? given : await readTextFile(isAbsolute(file) ? file : join(folder, file));
  const where = file ?? option;
  if (file === undefined && typeof text === 'string' && /^\s*[^\s[{]/.test(text))
    throw new ConfigurationError(`${option} is not JSON. If it names a file, put @ before it: @${text.slice(0, 200)}`);
  let value = text;
  try {
    if (typeof text === 'string') value = parseTyped(text);
  } catch (error) {
    throw new ConfigurationError(`${where} is not valid JSON: ${messageOf(error)}`, { cause: error });
  }
  return parseSettings(schema, value, (key) => (key ? `${where}, ${key}` : where));
}

const lower = (name: string) => name.trim().toLowerCase();

export async function curateSettings(
  options: z.infer<typeof CurateOptions>,
  { folder }: Surroundings,
): Promise<CurateSettings> {
  const { schema, pkey = '', watermark = '' } = options;
  const given = await structured(Instructions, options.flatten_instructions, 'flatten_instructions', folder);
  const instructions = given.map((each) => ({ table: lower(each.destination_tablename), query: each.flatten_command }));
  for (const [n, { table, query }] of instructions.entries()) {
    if (instructions.findIndex((other) => other.table === table) !== n)
      throw new ConfigurationError(`flatten_instructions has the table ${table} twice.`);
    try {
      checkSyntax(query);
    } catch (error) {
      throw new ConfigurationError(`The query for ${table} is refused. ${messageOf(error)}`, { cause: error });
    }
  }

  const { datetimes, doubles, ints } = await structured(FieldTypes, options.field_types || {}, 'field_types', folder);
  const lists = [
    [datetimes, 'timestamp'],
    [doubles, 'double'],
    [ints, 'int'],
  ] as const;
  const casts = lists.flatMap(([names, type]) =>
    (names ?? []).map((name): [string, typeof type] => [lower(name), type]),
  );
  const twice = casts.find(([name, type]) => casts.some((other) => other[0] === name && other[1] !== type));
  if (twice) throw new ConfigurationError(`field_types gives ${twice[0]} two types.`);

  const levels = options.destination_level.split(/[/\\]/).filter((part) => part && part !== '.');
  const level = levels.pop() ?? '';
  const key = [...new Set(pkey.split(',').map(lower).filter(Boolean))];
  const { checks, maxRejected } = options;
  const destination = lower(`${level}_${schema}`);
  const checkable = instructions.map(({ table }) => ({ name: table, aliases: [`${destination}.${table}`] }));
  return {
    ...readingSettingsOf(options),
    ...(await withCheckSettings({ checks, ...(maxRejected !== undefined && { maxRejected }) }, folder, checkable)),
    instructions,
    casts,
    ansi: options.ansi || undefined,
    folder: `${posix.join(options.source_level, schema, options.source_table_name)}/`,
    schema: destination,
    lake: levels.join('/') || undefined,
    upsert: options.incremental === 'y' ? { key, watermark: lower(watermark) || undefined } : undefined,
  };
}
