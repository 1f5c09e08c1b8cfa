import { refuse } from './refusal.ts';
import { duck, quoted, typed, using, type Value } from './value.ts';

/* Spark's date patterns, such as yyyy-MM-dd, for writing and for reading. */

type Token = { letters: string } | { text: string };

function tokensOf(pattern: string): Token[] {
  return Array.from(pattern.matchAll(/'((?:[^']|'')*)'|([a-zA-Z])\2*|./gsu), ([token, inQuotes, letter]) => {
    if (letter) return { letters: token };
    if (inQuotes !== undefined) return { text: inQuotes === '' ? "'" : inQuotes.replaceAll("''", "'") };
    return "[]{}#'".includes(token) ? unsupported(token) : { text: token };
  });
}

const unsupported = (letters: string) => refuse(`${letters} in a date pattern is not supported`);

const WRITTEN: Record<string, string> = {
  ...{
    y: '%Y',
    yyy: '%Y',
    yyyy: '%Y',
    yy: '%y',
    M: '%-m',
    MM: '%m',
    MMM: '%b',
    MMMM: '%B',
    L: '%-m',
    LL: '%m',
    d: '%-d',
    dd: '%d',
    D: '%-j',
    DDD: '%j',
  },
  ...{
    E: '%a',
    EE: '%a',
    EEE: '%a',
    EEEE: '%A',
    H: '%-H',
    HH: '%H',
    h: '%-I',
    hh: '%I',
    m: '%-M',
    mm: '%M',
    s: '%-S',
    ss: '%S',
    a: '%p',
  },
  // The session's time zone is UTC.
  ...{
    X: 'Z',
    XX: 'Z',
    XXX: 'Z',
    x: '+00',
    xx: '+0000',
    xxx: '+00:00',
    Z: '+0000',
    ZZ: '+0000',
    ZZZ: '+0000',
    z: 'UTC',
    zz: 'UTC',
    zzz: 'UTC',
    VV: 'UTC',
  },
};

export function formatted(time: Value, pattern: string): Value {
  return using(time, (shared) => {
    const pieces = tokensOf(pattern).map((token) => {
      if ('text' in token) return quoted(token.text);
      const { letters } = token;
      if (/^S{1,9}$/.test(letters)) return duck`left(strftime(${shared}, '%f000'), ${letters.length})`;
      if (/^(Q|q|QQ)$/.test(letters)) return duck`'${letters.length > 1 ? '0' : ''}' || quarter(${shared})`;
      // Java marks a year of more digits than the pattern has.
      const sign = letters === 'yyyy' ? duck`CASE WHEN year(${shared}) > 9999 THEN '+' ELSE '' END || ` : '';
      return duck`${sign}strftime(${shared}, '${WRITTEN[letters] ?? unsupported(letters)}')`;
    });
    return typed('string', duck`CASE WHEN ${shared} IS NOT NULL THEN concat('', ${pieces.join(', ') || "''"}) END`);
  });
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const SHORT_MONTHS = MONTHS.map((month) => month.slice(0, 3));
const ONE_OR_TWO = String.raw`\d\d?`;
const TWO = String.raw`\d\d`;
const OFFSET = String.raw`[+-](?:0\d|1[0-8])`;

/** For each run of letters: the part that it gives, and what it matches. */
const READ: Record<string, [string, string]> = {
  yyyy: ['year', String.raw`\d{4}`],
  y: ['year', String.raw`\d{1,4}`],
  yy: ['shortYear', TWO],
  MMM: ['shortMonth', SHORT_MONTHS.join('|')],
  MMMM: ['monthName', MONTHS.join('|')],
  a: ['half', 'am|pm'],
  X: ['offset', String.raw`Z|${OFFSET}(?:[0-5]\d)?`],
  XX: ['offset', String.raw`Z|${OFFSET}[0-5]\d`],
  XXX: ['offset', String.raw`Z|${OFFSET}:[0-5]\d`],
  Z: ['offset', String.raw`${OFFSET}[0-5]\d`],
  ...Object.fromEntries(
    Object.entries({ M: 'month', d: 'day', H: 'hour', h: 'clockHour', m: 'minute', s: 'second' }).flatMap(
      ([letter, part]) => [
        [letter, [part, ONE_OR_TWO]],
        [letter + letter, [part, TWO]],
      ],
    ),
  ),
};

/** The timestamp that a text spells, or null. */
export function parsed(text: Value, pattern: string): Value {
  const parts = ['whole'];
  const pieces = tokensOf(pattern).map((token) => {
    if ('text' in token) return token.text.replace(/[^\w\s\u0080-\u{10ffff}]/gu, '\\$&');
    const { letters } = token;
    const [part, regex] = /^S{1,9}$/.test(letters)
      ? ['fraction', String.raw`\d{1,${letters.length}}`]
      : (READ[letters] ?? unsupported(letters));
    if (parts.includes(part)) unsupported(`A second ${letters}`);
    parts.push(part);
    return `(${regex})`;
  });
  const found: Value = {
    type: 'void',
    sql: duck`regexp_extract(${text}, ${quoted(`(?i)^(${pieces.join('')})$`)}, [${parts.map(quoted).join(', ')}])`,
  };

  return using(found, (groups) => {
    const group = (part: string) => duck`${groups}['${part}']`;
    const first = (choices: Record<string, string>, otherwise: string) =>
      Object.entries(choices).find(([part]) => parts.includes(part))?.[1] ?? otherwise;
    const number = (part: string, otherwise = '0') =>
      parts.includes(part) ? `CAST(${group(part)} AS INTEGER)` : otherwise;
    const among = (names: string[], part: string) => `list_position([${names.map(quoted)}], lower(${group(part)}))`;
    const year = first({ shortYear: `2000 + ${number('shortYear')}` }, number('year', '1970'));
    const month = first(
      { shortMonth: among(SHORT_MONTHS, 'shortMonth'), monthName: among(MONTHS, 'monthName') },
      number('month', '1'),
    );
    if (parts.includes('half') && !parts.includes('clockHour')) unsupported('a without h');
    const afternoon = first({ half: `CASE lower(${group('half')}) WHEN 'pm' THEN 12 ELSE 0 END` }, '0');
    const hour = first(
      {
        clockHour: `CASE WHEN ${number('clockHour')} BETWEEN 1 AND 12
          THEN ${number('clockHour')} % 12 + ${afternoon} END`,
      },
      number('hour'),
    );
    const micros = first({ fraction: `CAST(rpad(${group('fraction')}, 6, '0') AS BIGINT)` }, '0');
    const digits = `rpad(regexp_replace(${group('offset')}, '\\D', '', 'g'), 4, '0')`;
    const offset = first(
      {
        offset: `CASE ${group('offset')}[1] WHEN '-' THEN -1 ELSE 1 END
          * (CAST(${digits}[1:2] AS INTEGER) * 60 + CAST(${digits}[3:4] AS INTEGER))`,
      },
      '0',
    );
    const day = `TRY_CAST(printf('%04d-%d-%d', ${year}, ${month}, ${number('day', '1')}) AS DATE)`;
    const seconds = `CAST((${hour}) * 3600 + (${number('minute')} - ${offset}) * 60 + ${number('second')} AS BIGINT)`;
    const isValid = `(${hour}) < 24 AND ${number('minute')} < 60 AND ${number('second')} < 60`;
    return typed(
      'timestamp',
      `CASE WHEN ${group('whole')} <> '' THEN
        CASE WHEN ${isValid} THEN ${day} + to_microseconds(${seconds} * 1000000 + ${micros}) END END`,
    );
  });
}
