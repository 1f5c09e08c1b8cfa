import * as z from 'zod';
import { isKnownEncoding } from '../intake/text/encoding.ts';
import type { Flag } from './catalog-entry.ts';

/** The options of every job that reads files. */
export const IntakeOptions = z.strictObject({
  dateOrder: z.enum(['month-first', 'day-first']).default('month-first'),
  decimalMark: z.enum(['auto', 'point', 'comma']).default('auto'),
  encoding: z.string().refine(isKnownEncoding, 'Unknown encoding').default('auto'),
});

export const intakeFlags: Flag[] = [
  { usage: '--date-order <order>', description: 'how to read 01/02/2026: month-first (default) or day-first' },
  { usage: '--decimal-mark <mark>', description: 'point or comma (default: point, or what a semicolon file shows)' },
  { usage: '--encoding <name>', description: 'for files that are not UTF-8, UTF-16 or Windows-1252, such as cp850' },
];
