import { dateParser, MONTHS, SHORT_MONTHS, type Token, tokensOf, unsupported } from './java/date-parser.ts';
import { script } from './scripts/script.ts';
import { duck, quoted, typed, using, type Value } from './value.ts';

/* Spark's date patterns, such as yyyy-MM-dd, for writing and for reading. */

const WRITTEN: Record<string, string> = {
  ...{
    M: '%-m',
    MM: '%m',
    MMM: '%b',
    MMMM: '%B',
    L: '%-m',
    LL: '%m',
    d: '%-d',
    dd: '%d',
    DDD: '%j',
    LLL: '%b',
    LLLL: '%B',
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
    XXXX: 'Z',
    XXXXX: 'Z',
    ZZZZZ: 'Z',
    xxxx: '+0000',
    xxxxx: '+00:00',
    ZZZZ: 'GMT',
    O: 'GMT',
    OOOO: 'GMT',
    z: 'UTC',
    zz: 'UTC',
    zzz: 'UTC',
    VV: 'UTC',
  },
};

/** Those that strftime lacks, for one or two letters. */
const NUMBERS: Record<string, (time: Value) => string> = {
  Q: (time) => duck`quarter(${time})`,
  q: (time) => duck`quarter(${time})`,
  D: (time) => duck`dayofyear(${time})`,
  K: (time) => duck`hour(${time}) % 12`,
  k: (time) => duck`(hour(${time}) + 23) % 24 + 1`,
};

/** With four letters or more, Java marks a year that has more digits than that. */
function yearOf(time: Value, letters: number): string {
  const year = duck`year(${time})`;
  if (letters === 2) return `printf('%02d', abs(${year}) % 100)`;
  const sign = `CASE WHEN ${year} < 0 THEN '-'
    WHEN ${letters > 3} AND ${year} >= ${10 ** letters} THEN '+' ELSE '' END`;
  return `${sign} || printf('%0${letters}d', abs(${year}))`;
}

export function formatted(time: Value, pattern: string): Value {
  return using(time, (shared) => {
    const pieces = tokensOf(pattern).map((token) => {
      // A time has every field, so no optional section is left out.
      if ('bracket' in token) return "''";
      if ('text' in token) return quoted(token.text);
      const { letters } = token;
      if (/^S{1,9}$/.test(letters)) return duck`left(strftime(${shared}, '%f000'), ${letters.length})`;
      const padded = (number: string) => `printf('%0${letters.length}d', ${number})`;
      if (/^y{1,6}$/.test(letters)) return yearOf(shared, letters.length);
      const number = NUMBERS[letters.length <= 2 ? letters.charAt(0) : ''];
      return number ? padded(number(shared)) : duck`strftime(${shared}, '${WRITTEN[letters] ?? unsupported(letters)}')`;
    });
    return typed('string', duck`CASE WHEN ${shared} IS NOT NULL THEN concat('', ${pieces.join(', ') || "''"}) END`);
  });
}

const ONE_OR_TWO = String.raw`\d\d?`;
const TWO = String.raw`\d\d`;
const OFFSET = String.raw`[+-](?:0\d|1[0-8])`;

/** For each run of letters: the part that it gives, and what it matches. */
const READ: Record<string, [string, string]> = {
  yyyy: ['year', String.raw`\d{4}`],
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

const isOfDigits = (token: Token | undefined) =>
  token &&
  ('letters' in token ? /^(y+|S+|[MdHhms]{1,2})$/.test(token.letters) : 'text' in token && /^\d/.test(token.text));

function readingOf(letters: string): [part: string, regex: string] | undefined {
  return /^S{1,9}$/.test(letters) ? ['fraction', String.raw`\d{1,${letters.length}}`] : READ[letters];
}

/** Whether a regular expression reads the usual texts of this pattern as Java does. */
function isSimple(tokens: Token[]): boolean {
  const runs = tokens.flatMap((token) => ('letters' in token ? token.letters : []));
  const kinds = runs.map((letters) => letters.charAt(0).replace('h', 'H').replace('Z', 'X'));
  const isOpenEnded = (token: Token, n: number) =>
    'letters' in token && /^([MdHhmsX]|S+|yyyy)$/.test(token.letters) && isOfDigits(tokens[n + 1]);
  // Java leaves the digits of fields of two letters to them, as in yyyyMMdd.
  const isCompact = (n: number) => {
    const end = tokens.findIndex((token, at) => at > n && !isOfDigits(token));
    return tokens
      .slice(n + 1, end < 0 ? undefined : end)
      .every((token) => 'letters' in token && /^([MdHhms])\1$/.test(token.letters));
  };
  return (
    !tokens.some(
      (token, n) =>
        'bracket' in token ||
        (isOpenEnded(token, n) && !(isCompact(n) && 'letters' in token && token.letters === 'yyyy')),
    ) &&
    runs.every(readingOf) &&
    new Set(kinds).size === kinds.length &&
    (!runs.includes('a') || runs.some((letters) => letters.startsWith('h')))
  );
}

/** The timestamp that a text spells, or null. The script reads what is unusual. */
export function parsed(given: Value, pattern: string): Value {
  dateParser(pattern);
  const tokens = tokensOf(pattern);
  const byScript = (text: Value) => script('parseByPattern', 'timestamp', [text, pattern]);
  if (!isSimple(tokens)) return byScript(given);
  const anyDigits = tokens.map((token) =>
    'letters' in token && isOfDigits(token) ? String.raw`[+-]?\d+` : regexOf(token),
  );
  return using(given, (text) => {
    const mayFit = duck`regexp_full_match(${text}, ${quoted(`(?i)${anyDigits.join('')}`)})`;
    return parsedSimply(text, tokens, duck`CASE WHEN ${mayFit} THEN ${byScript(text)} END`);
  });
}

function regexOf(token: Token): string {
  if ('letters' in token) return `(${readingOf(token.letters)?.[1]})`;
  return 'text' in token ? token.text.replace(/[^\w\s\u0080-\u{10ffff}]/gu, '\\$&') : '';
}

function parsedSimply(text: Value, tokens: Token[], otherwise: string): Value {
  const parts = [
    'whole',
    ...tokens.flatMap((token) => ('letters' in token ? (readingOf(token.letters)?.[0] ?? []) : [])),
  ];
  const pieces = tokens.map(regexOf);
  const found: Value = {
    type: 'void',
    sql: duck`regexp_extract(${text}, ${quoted(`(?i)^(${pieces.join('')})$`)}, [${parts.map(quoted).join(', ')}])`,
  };

  return using(found, (groups) => {
    const group = (part: string) => duck`${groups}['${part}']`;
    const first = (choices: Record<string, string>, lacking: string) =>
      Object.entries(choices).find(([part]) => parts.includes(part))?.[1] ?? lacking;
    const number = (part: string, lacking = '0') =>
      parts.includes(part) ? `CAST(${group(part)} AS INTEGER)` : lacking;
    const among = (names: string[], part: string) => `list_position([${names.map(quoted)}], lower(${group(part)}))`;
    const year = first({ shortYear: `2000 + ${number('shortYear')}` }, number('year', '1970'));
    const month = first(
      { shortMonth: among(SHORT_MONTHS, 'shortMonth'), monthName: among(MONTHS, 'monthName') },
      number('month', '1'),
    );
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
        CASE WHEN ${isValid} THEN ${day} + to_microseconds(${seconds} * 1000000 + ${micros}) END
        ELSE ${otherwise} END`,
    );
  });
}
