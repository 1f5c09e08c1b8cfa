import * as z from 'zod';
import { isKnownEncoding } from '../intake/text/encoding.ts';

/** A flag of a job's command. */
export interface Flag {
  /** Such as `--template <file>`. It overrides the option of the same name. */
  usage: string;
  description: string;
  /** Its value is a path, relative to where the command is run. */
  isPath?: boolean;
  /** It may be given many times, and its option is then the list of its values. */
  isRepeatable?: boolean;
}

const DateOrder = z.enum(['auto', 'month-first', 'day-first']);
const DecimalMark = z.enum(['auto', 'point', 'comma']);
const Encoding = z.string().refine(isKnownEncoding, 'Unknown encoding');

/** As people type those that a shell does not take. */
const SEPARATOR_NAMES: Record<string, string> = {
  tab: '\t',
  '\\t': '\t',
  '\\x01': '\x01',
  '\\001': '\x01',
  '\\u0001': '\x01',
};

const Separator = z
  .string()
  .transform((text) => (Object.hasOwn(SEPARATOR_NAMES, text) ? `${SEPARATOR_NAMES[text]}` : text))
  .refine(
    (text) => Buffer.byteLength(text) === 1 && !/["\\\r\n\0 \w]/.test(text),
    'Expected one ASCII character that is no letter, digit, space, quote or backslash; or tab, or \\x01',
  );

const Names = z.array(z.string().trim()).min(1);

/** As a flag it is `a,b,c`, or `ONE=a,b;OTHER=c,d`. */
const Columns = z.union([Names, z.record(z.string(), Names), z.string().trim().min(1)]).transform((given, context) => {
  if (typeof given !== 'string') return given;
  if (!given.includes('=')) return given.split(',');
  const lists = given
    .split(';')
    .filter((list) => list.trim())
    .map((list) => list.split('='));
  if (lists.some((list) => list.length !== 2)) context.addIssue('Expected a,b,c or ONE=a,b;OTHER=c,d');
  return Object.fromEntries(lists.map(([source = '', names = '']) => [source.trim(), names.split(',')]));
});

const Century = z
  .union([z.int(), z.string().regex(/^\d{4}$/, 'Expected a year such as 2000 or 1950')])
  .transform(Number)
  .refine((year) => year >= 1000 && year <= 9900, 'Expected a year such as 2000 or 1950');

const NOT_A_LINE = 'Expected a line number from 1 to 1000';

const LineNumber = z
  .union([z.int(), z.string().regex(/^\d+$/, NOT_A_LINE)])
  .transform(Number)
  .refine((line) => line >= 1 && line <= 1000, NOT_A_LINE);

/** The options that are worked out from each file unless they are given. See `IntakeSettings`. */
const DialectOptions = z
  .strictObject({
    separator: Separator,
    quotes: z.enum(['always', 'never']),
    escape: z.enum(['doubled', 'backslash', 'copy']),
    padding: z.enum(['trim', 'keep']),
    null: z.string().max(100),
    columns: Columns,
    headerLine: LineNumber,
    trailer: z.string().trim(),
    trailerCounts: z.enum(['rows', 'lines']),
    century: Century,
  })
  .partial();

/** The options of every job that reads files. */
export const IntakeOptions = z.strictObject({
  dateOrder: DateOrder.default('auto'),
  decimalMark: DecimalMark.default('auto'),
  encoding: Encoding.default('auto'),
  ...DialectOptions.shape,
});

/** The reading options of one deployed run, where what is left out stays as it was deployed. */
export const IntakeParameters = z
  .strictObject({ dateOrder: DateOrder, decimalMark: DecimalMark, encoding: Encoding, ...DialectOptions.shape })
  .partial();

export const intakeFlags: Flag[] = [
  {
    usage: '--date-order <order>',
    description: 'how to read 01/02/2026: month-first or day-first (default: as the source proves)',
  },
  { usage: '--century <year>', description: 'read two-digit years as the hundred from this one, such as 2000 or 1950' },
  { usage: '--decimal-mark <mark>', description: 'point or comma (default: as the source proves)' },
  {
    usage: '--encoding <name>',
    description: 'for files that are not UTF-8 and have no byte-order mark, such as windows-1252',
  },
  {
    usage: '--separator <character>',
    description: 'between the fields, such as ~ or tab (default: as the file shows)',
  },
  { usage: '--quotes <use>', description: 'always: quotes enclose fields, also over many lines; never: they are text' },
  { usage: '--escape <style>', description: 'doubled (""), backslash (Spark) or copy (PostgreSQL and MySQL text)' },
  { usage: '--padding <treatment>', description: 'trim or keep the white space around unquoted values' },
  { usage: '--null <mark>', description: 'a text that stands for null, such as NULL; "" if none does' },
  { usage: '--columns <names>', description: 'their order in files without a header: a,b,c or "ONE=a,b;OTHER=c,d"' },
  { usage: '--header-line <number>', description: 'the line that names the columns; those above it are a title' },
  {
    usage: '--trailer <mark>',
    description: 'the first field of a trailer record, whose count is then checked; "" if there is none',
  },
  { usage: '--trailer-counts <what>', description: 'rows (default), or lines if it counts headers and itself too' },
];
