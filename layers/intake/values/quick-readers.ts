import type { ScalarType } from '../../sql/index.ts';
import {
  CAPITAL_T,
  CAPITAL_Z,
  COLON,
  MINUS,
  OPENING_BRACE,
  OPENING_BRACKET,
  PLUS,
  POINT,
  SPACE,
  ZERO,
} from '../text/ascii.ts';
import { isPadded } from '../text/bytes.ts';
import { mayBeRoundedId } from './ids.ts';
import { nullWordAt } from './nulls.ts';

/**
 * Reads the usual spelling of a type straight from a file's bytes, several times as fast as SQL can test and cast it.
 * What it reads has the value that the type's `Converter` gives, and is not ambiguous.
 */
export interface QuickReader {
  /** The type in which a `NumberColumn` holds the values. For text there are none. */
  type: ScalarType;
  /** NaN for any other spelling. The text is not empty. */
  read(bytes: Buffer, start: number, end: number): number;
}

/** A double holds every number of so many digits. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const tenTo = (power: number) => POWERS_OF_TEN[power] ?? Number.NaN;

function digitsAt(bytes: Buffer, start: number, end: number): number {
  if (end <= start || end - start > EXACT_DIGITS) return Number.NaN;
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = (bytes[at] ?? 0) - ZERO;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

/** A number too large for any part of a date or a time, if they are not two digits. */
function pairAt(bytes: Buffer, at: number): number {
  const tens = (bytes[at] ?? 0) - ZERO;
  const ones = (bytes[at + 1] ?? 0) - ZERO;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? 100 : tens * 10 + ones;
}

export function quickInteger(type: 'int' | 'bigint'): QuickReader {
  const limit = type === 'int' ? 2 ** 31 : Number.POSITIVE_INFINITY;
  return {
    type,
    read(bytes, start, end) {
      const isNegative = bytes[start] === MINUS;
      const size = digitsAt(bytes, isNegative ? start + 1 : start, end);
      return size < limit ? (isNegative ? -size : size) : Number.NaN;
    },
  };
}

/** Gives `scaled` the number's digits, and how many of them are decimal places. */
function fractionReader(type: ScalarType, scaled: (digits: number, places: number) => number): QuickReader {
  return {
    type,
    read(bytes, start, end) {
      const first = bytes[start] === MINUS ? start + 1 : start;
      let point = first;
      while (point < end && bytes[point] !== POINT) point++;
      const places = point < end ? end - point - 1 : 0;
      if (point - first + places > EXACT_DIGITS) return Number.NaN;
      const fraction = point < end ? digitsAt(bytes, point + 1, end) : 0;
      const size = scaled(digitsAt(bytes, first, point) * tenTo(places) + fraction, places);
      return first > start ? -size : size;
    },
  };
}

/** In a table, the point before three places might set off thousands. */
const mayBeThousands = (places: number) => places === 3;

/** Both numbers are exact, so their quotient is the double that is nearest to the text. */
const nearest = (digits: number, places: number) => digits / tenTo(places);

export const quickJsonDouble = fractionReader('double', nearest);

export const quickDouble = fractionReader('double', (digits, places) =>
  mayBeThousands(places) ? Number.NaN : nearest(digits, places),
);

export function quickDecimal(precision: number, scale: number): QuickReader | undefined {
  if (scale > EXACT_DIGITS) return undefined;
  const limit = tenTo(Math.min(precision, EXACT_DIGITS));
  return fractionReader(`decimal(18,${scale})`, (digits, places) => {
    const units = digits * tenTo(scale - places);
    return units < limit && !mayBeThousands(places) ? units : Number.NaN;
  });
}

const DAYS_IN_MONTH = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DAYS_BEFORE_MONTH = [0, 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
const DAYS_BEFORE_1970 = 719_162;

/** The days from 1970 to the yyyy-MM-dd that starts here. */
function dayAt(bytes: Buffer, at: number): number {
  const century = pairAt(bytes, at);
  const inCentury = pairAt(bytes, at + 2);
  const month = pairAt(bytes, at + 5);
  const day = pairAt(bytes, at + 8);
  if (bytes[at + 4] !== MINUS || bytes[at + 7] !== MINUS) return Number.NaN;
  if (century < 10 || century > 99 || inCentury > 99 || month < 1 || month > 12) return Number.NaN;
  const leapDay = (inCentury === 0 ? century : inCentury) % 4 === 0 ? 1 : 0;
  if (day < 1 || day > (DAYS_IN_MONTH[month] ?? 0) + (month === 2 ? leapDay : 0)) return Number.NaN;

  const years = century * 100 + inCentury - 1;
  const leapYears = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  const dayOfYear = (DAYS_BEFORE_MONTH[month] ?? 0) + (month > 2 ? leapDay : 0) + day - 1;
  return years * 365 + leapYears + dayOfYear - DAYS_BEFORE_1970;
}

export const quickDate: QuickReader = {
  type: 'date',
  read: (bytes, start, end) => (end - start === 10 ? dayAt(bytes, start) : Number.NaN),
};

/** The minutes in the HH:mm that starts here. */
function minutesAt(bytes: Buffer, at: number, mostHours: number): number {
  const hours = pairAt(bytes, at);
  const minutes = pairAt(bytes, at + 3);
  return hours <= mostHours && bytes[at + 2] === COLON && minutes <= 59 ? hours * 60 + minutes : Number.NaN;
}

/** yyyy-MM-dd HH:mm:ss or the same with T, with up to six decimal places, and with Z, +HH:mm or neither. */
export const quickTimestamp: QuickReader = {
  type: 'timestamp',
  read(bytes, start, end) {
    const afterSeconds = start + 19;
    if (end < afterSeconds || (bytes[start + 10] !== CAPITAL_T && bytes[start + 10] !== SPACE)) return Number.NaN;
    const second = pairAt(bytes, start + 17);
    if (bytes[start + 16] !== COLON || second > 59) return Number.NaN;

    const sign = end - 6 >= afterSeconds ? bytes[end - 6] : undefined;
    const hasOffset = sign === PLUS || sign === MINUS;
    const offset = hasOffset ? minutesAt(bytes, end - 5, 15) * (sign === MINUS ? -1 : 1) : 0;
    const timeEnd = hasOffset ? end - 6 : bytes[end - 1] === CAPITAL_Z ? end - 1 : end;
    let micros = 0;
    if (timeEnd > afterSeconds) {
      if (bytes[afterSeconds] !== POINT) return Number.NaN;
      micros = digitsAt(bytes, afterSeconds + 1, timeEnd) * tenTo(6 - (timeEnd - afterSeconds - 1));
    }
    const seconds = (dayAt(bytes, start) * 1440 + minutesAt(bytes, start + 11, 23) - offset) * 60 + second;
    // Further from 1970, a double cannot hold the microseconds.
    return Math.abs(seconds) < 9e9 ? seconds * 1e6 + micros : Number.NaN;
  },
};

/** For a column whose times without an offset are local, which only SQL can convert. */
export const quickTimestampWithOffset: QuickReader = {
  type: 'timestamp',
  read(bytes, start, end) {
    const hasOffset = bytes[end - 1] === CAPITAL_Z || bytes[end - 6] === PLUS || bytes[end - 6] === MINUS;
    return hasOffset ? quickTimestamp.read(bytes, start, end) : Number.NaN;
  },
};

export const quickBoolean: QuickReader = {
  type: 'int',
  read(bytes, start, end) {
    if (spells(bytes, start, end, 'true') || spells(bytes, start, end, '1')) return 1;
    return spells(bytes, start, end, 'false') || spells(bytes, start, end, '0') ? 0 : Number.NaN;
  },
};

/** In any letter case. */
function spells(bytes: Buffer, start: number, end: number, word: string): boolean {
  if (end - start !== word.length) return false;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if ((byte > COLON ? byte | 0x20 : byte) !== word.charCodeAt(at - start)) return false;
  }
  return true;
}

/** Text that is neither a word for null nor a number that a spreadsheet has rounded. */
export const quickText: QuickReader = {
  type: 'text',
  read: (bytes, start, end) =>
    nullWordAt(bytes, start, end) >= 0 || mayBeRoundedId(bytes, start, end) ? Number.NaN : 0,
};

/** Text as for `quickText`, without padding, that cannot be a JSON object or list. */
export const quickKey: QuickReader = {
  type: 'text',
  read(bytes, start, end) {
    const mayBeNested = bytes[start] === OPENING_BRACE || bytes[start] === OPENING_BRACKET;
    return mayBeNested || isPadded(bytes, start, end) ? Number.NaN : quickText.read(bytes, start, end);
  },
};
