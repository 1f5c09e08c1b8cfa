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

/** The second is how it is reported when the transaction's COMMIT is what fails. */
const OUT_OF_MEMORY = /^Out of Memory Error|^TransactionContext Error: Failed to commit: .*(allocate|pin block)/;

const kindOf = (error: unknown) =>
  /^(?:Failed to extract statements: )?([\w ]+) Error:/.exec(messageOf(error))?.[1]?.toLowerCase();

export const isFaultOfTheStatement = (error: unknown) =>
  FAULT_OF_THE_STATEMENT.some((kind) => kind.toLowerCase() === kindOf(error));

/** DuckDB's limit is the same in every run. It uses the same words for a full disk, which can be fixed. */
export const isOutOfMemory = (error: unknown) => OUT_OF_MEMORY.test(messageOf(error)) && !isDiskFull(error);
