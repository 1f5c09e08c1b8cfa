import * as z from 'zod';
import { isKnownEncoding } from '../intake/text/encoding.ts';
import type { Flag } from './catalog-entry.ts';

const DateOrder = z.enum(['month-first', 'day-first']);
const DecimalMark = z.enum(['auto', 'point', 'comma']);
const Encoding = z.string().refine(isKnownEncoding, 'Unknown encoding');

/** The options of every job that reads files. */
export const IntakeOptions = z.strictObject({
  dateOrder: DateOrder.default('month-first'),
  decimalMark: DecimalMark.default('auto'),
  encoding: Encoding.default('auto'),
});

/** The same for one deployed run, where what is left out stays as it was deployed. */
export const IntakeParameters = z
  .strictObject({ dateOrder: DateOrder, decimalMark: DecimalMark, encoding: Encoding })
  .partial();

export const intakeFlags: Flag[] = [
  { usage: '--date-order <order>', description: 'how to read 01/02/2026: month-first (default) or day-first' },
  { usage: '--decimal-mark <mark>', description: 'point or comma (default: point, or what a semicolon file shows)' },
  { usage: '--encoding <name>', description: 'for files that are not UTF-8, UTF-16 or Windows-1252, such as cp850' },
];
