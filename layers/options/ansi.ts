import * as z from 'zod';
import type { Flag } from './intake-options.ts';

/** The option of a job that runs the user's queries. */
export const AnsiOption = z
  .boolean()
  .optional()
  .describe('Runs the queries as Spark 4 does with ANSI mode on, so that a bad cast or an overflow stops the run.');

export const ansiFlag: Flag = {
  usage: '--ansi',
  description: 'run the queries in ANSI mode, as Spark 4 does: a bad cast or an overflow stops the run',
};
