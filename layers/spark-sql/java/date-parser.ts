import { refuse } from '../refusal.ts';
import { toUtcOrNull } from '../scripts/times.ts';
import { DAY_MS, daysOf } from './calendar.ts';

/* Reads a time by a pattern as java.time does when it is strict: from left to right, and never going back. */

export type Token = { letters: string } | { text: string } | { bracket: string };

export const unsupported = (letters: string) => refuse(`${letters} in a date pattern is not supported`);

export function tokensOf(pattern: string): Token[] {
  return Array.from(pattern.matchAll(/'((?:[^']|'')*)'|([a-zA-Z])\2*|./gsu), ([token, inQuotes, letter]) => {
    if (letter) return { letters: token };
    if (inQuotes !== undefined) return { text: inQuotes === '' ? "'" : inQuotes.replaceAll("''", "'") };
    if ('[]'.includes(token)) return { bracket: token };
    return "{}#'".includes(token) ? unsupported(token) : { text: token };
  });
}

export const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
export const SHORT_MONTHS = MONTHS.map((month) => month.slice(0, 3));

type Fields = Map<string, number | string>;
/** Gives the position after what it has read, or undefined if the text does not fit. */
type Reader = (text: string, at: number, fields: Fields) => number | undefined;

/** `reserved` digits are left for the fields of a fixed width that follow without a gap. */
interface NumberField {
  name: string;
  least: number;
  most: number;
  reserved: number;
  /** A year of four letters or more has a plus if it is longer than that. */
  hasPlus?: boolean;
  base?: number;
}

function numberField(letters: string): NumberField | undefined {
  const { 0: name = '', length } = letters.replaceAll('L', 'M');
  const width = (least: number, most: number) => ({ name, least, most, reserved: 0 });
  if (name === 'y' && length <= 6)
    return length === 2 ? { ...width(2, 2), base: 2000 } : { ...width(length, 19), hasPlus: length > 3 };
  if (name === 'D' && length <= 3) return width(length, length === 1 ? 19 : 3);
  return 'MdHhKkms'.includes(name) && length <= 2 ? width(length, length === 1 ? 19 : 2) : undefined;
}

/** A field may come twice, if it says the same. */
function noted(fields: Fields, name: string, value: number | string, end: number): number | undefined {
  if ((fields.get(name) ?? value) !== value) return undefined;
  fields.set(name, value);
  return end;
}

function numberReader(field: NumberField): Reader {
  return (text, at, fields) => {
    const { name, least, most, reserved, hasPlus, base = 0 } = field;
    const [, sign = '', all = ''] = /^([+-]?)(\d*)/.exec(text.slice(at, at + most + reserved + 1)) ?? [];
    const found = all.slice(0, most + reserved);
    const digits = found.slice(0, Math.max(least, found.length - reserved));
    const signs = hasPlus ? (digits.length > least ? ['+', '-'] : ['', '-']) : most === 19 ? ['', '-'] : [''];
    if (digits.length < least || !signs.includes(sign) || (sign === '-' && Number(digits) === 0)) return undefined;
    return noted(fields, name, base + Number(sign + digits), at + sign.length + digits.length);
  };
}

const HOURS = String.raw`[+-]\d\d`;
const OFFSETS = [
  `${HOURS}([0-5]\\d)?`,
  `${HOURS}[0-5]\\d`,
  `${HOURS}:[0-5]\\d`,
  `${HOURS}([0-5]\\d){1,2}`,
  `${HOURS}(:[0-5]\\d){1,2}`,
];

const WITH_OFFSET = new RegExp(`^(UTC|GMT|UT)?${OFFSETS[4]}`);

/** Takes the longest name that is a zone's, as a name may have digits and dashes, and so may what follows it. */
const zoneReader: Reader = (text, at, fields) => {
  const rest = text.slice(at);
  let [name = ''] = WITH_OFFSET.exec(rest) ?? /^(UTC|GMT|UT)|^[a-z][\w/+-]*/i.exec(rest) ?? [];
  while (name && toUtcOrNull('0', name) === undefined) name = name.slice(0, -1);
  return name ? noted(fields, 'zone', name, at + name.length) : undefined;
};

function textReader(letters: string): Reader {
  const matching = (name: string, regex: string | undefined, valueIn: (found: string) => number | string): Reader => {
    const pattern = new RegExp(`^(?:${regex ?? unsupported(letters)})`, 'i');
    return (text, at, fields) => {
      const [found] = pattern.exec(text.slice(at)) ?? [];
      return found === undefined ? undefined : noted(fields, name, valueIn(found), at + found.length);
    };
  };
  const among = (name: string, words: string[], first: number) =>
    matching(name, words.join('|'), (found) => words.indexOf(found.toLowerCase()) + first);
  const zone = (regex: string | undefined) => matching('zone', regex, (found) => found.replace(/^z$/, 'Z'));
  const offset = OFFSETS[letters.length - 1];

  if (/^(MMM|LLL)$/.test(letters)) return among('M', SHORT_MONTHS, 1);
  if (/^(MMMM|LLLL)$/.test(letters)) return among('M', MONTHS, 1);
  if (letters === 'a') return among('a', ['am', 'pm'], 0);
  if (/^S{1,9}$/.test(letters))
    return matching('S', `\\d{1,${letters.length}}`, (found) => Number(found.padEnd(6, '0').slice(0, 6)));
  if (/^X{1,5}$/.test(letters) || letters === 'ZZZZZ') return zone(`Z|${offset}`);
  if (/^Z{1,3}$/.test(letters)) return zone(OFFSETS[1]);
  if (letters === 'VV') return zoneReader;
  return zone(letters[0] === 'x' ? offset : undefined);
}

/** Takes tokens up to the end of the section. */
function sectionReader(tokens: Token[]): Reader {
  const readers: Reader[] = [];
  let open: NumberField | undefined;
  for (let token = tokens.shift(); token && !('bracket' in token && token.bracket === ']'); token = tokens.shift()) {
    const field = 'letters' in token ? numberField(token.letters) : undefined;
    if (field && open && field.least === field.most) open.reserved += field.most;
    else {
      if (field && open) open.reserved = 0;
      open = field;
    }
    if (field) readers.push(numberReader(field));
    else if ('letters' in token) readers.push(textReader(token.letters));
    else readers.push('text' in token ? literalReader(token.text.toLowerCase()) : optional(sectionReader(tokens)));
  }
  return (text, start, fields) =>
    readers.reduce<number | undefined>((at, read) => (at === undefined ? at : read(text, at, fields)), start);
}

function literalReader(expected: string): Reader {
  return (text, at) =>
    text.slice(at, at + expected.length).toLowerCase() === expected ? at + expected.length : undefined;
}

function optional(read: Reader): Reader {
  return (text, at, fields) => {
    const own = new Map(fields);
    const end = read(text, at, own);
    if (end !== undefined) for (const [name, value] of own) fields.set(name, value);
    return end ?? at;
  };
}

const RANGES: Record<string, [number, number]> = {
  H: [0, 23],
  k: [1, 24],
  K: [0, 11],
  h: [1, 12],
  m: [0, 59],
  s: [0, 59],
};

function dayIn(number: (name: string) => number | undefined): number | undefined {
  const [year, month, day, ofYear] = ['y', 'M', 'd', 'D'].map((name) => number(name)?.toString());
  if (ofYear === undefined) return daysOf(year ?? '1970', month, day);
  const days = (daysOf(year ?? '1970') ?? Number.NaN) + Number(ofYear) - 1;
  const date = new Date(days * DAY_MS);
  const found = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
  return [year ?? '1970', month, day].every((part, n) => part === undefined || Number(part) === found[n])
    ? days
    : undefined;
}

function microsOfDay(number: (name: string) => number | undefined): number | undefined {
  const isInRange = ([name, [least, most]]: [string, [number, number]]) =>
    (number(name) ?? least) >= least && (number(name) ?? least) <= most;
  if (!Object.entries(RANGES).every(isInRange)) return undefined;
  const half = number('a');
  const ofDay = number('H') ?? number('k');
  const ofHalf = number('K') ?? number('h');
  const hour = ofDay === undefined ? ((ofHalf ?? 0) % 12) + 12 * (half ?? 0) : ofDay % 24;
  const saysTheSame = (name: string, hours: number) => (number(name) ?? hour) % hours === hour % hours;
  // Java holds the half of the day, or the hour within it, against the hour only if it has a whole time.
  const [hasMinute, hasSecond, hasFraction] = ['m', 's', 'S'].map((name) => number(name) !== undefined);
  const isWhole = (hasMinute || !hasSecond) && (hasSecond || !hasFraction);
  const agrees =
    ((!isWhole && ofHalf === undefined) || (half ?? Math.floor(hour / 12)) === Math.floor(hour / 12)) &&
    saysTheSame('k', 24) &&
    ((!isWhole && ofDay !== undefined && half === undefined) || (saysTheSame('K', 12) && saysTheSame('h', 12)));
  return agrees ? ((hour * 60 + (number('m') ?? 0)) * 60 + (number('s') ?? 0)) * 1e6 + (number('S') ?? 0) : undefined;
}

export interface ParsedTime {
  days: number;
  /** Since 1970, in UTC. */
  micros: bigint;
}

/** Throws a `Refusal` if the pattern has letters that are not read. */
export function dateParser(pattern: string): (text: string) => ParsedTime | undefined {
  const tokens = tokensOf(pattern);
  const read = sectionReader(tokens);
  if (tokens.length > 0) unsupported('A ] without its [');
  return (text) => {
    const fields: Fields = new Map();
    if (read(text, 0, fields) !== text.length) return undefined;
    const number = (name: string) => (fields.has(name) ? Number(fields.get(name)) : undefined);
    const days = dayIn(number);
    const time = microsOfDay(number);
    if (days === undefined || time === undefined) return undefined;
    const micros = toUtcOrNull(String(BigInt(days) * 86_400_000_000n + BigInt(time)), `${fields.get('zone') ?? 'Z'}`);
    return micros === undefined ? undefined : { days, micros };
  };
}
