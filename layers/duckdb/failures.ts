import { isDiskFull, messageOf } from '../base/errors.ts';

/** DuckDB's kinds of error that come from the statement or its values, and not from the machine. */
const FAULT_OF_THE_STATEMENT = [
  'Binder',
  'Catalog',
  'Constraint',
  'Conversion',
  'INTERNAL',
  'Invalid Input',
  'Invalid type',
  'Mismatch Type',
  'Not implemented',
  'Out of Range',
  'Parser',
];

const kindOf = (error: unknown) =>
  /^(?:Failed to extract statements: )?([\w ]+) Error:/.exec(messageOf(error))?.[1]?.toLowerCase();

export const isFaultOfTheStatement = (error: unknown) =>
  FAULT_OF_THE_STATEMENT.some((kind) => kind.toLowerCase() === kindOf(error));

/** DuckDB's limit is the same in every run. It uses the same words for a full disk, which can be mended. */
export const isOutOfMemory = (error: unknown) => kindOf(error) === 'out of memory' && !isDiskFull(error);
