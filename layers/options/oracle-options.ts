import * as z from 'zod';
import { OracleDatabase } from '../adapters/oracle/options.ts';
import { Vpc } from './vpc.ts';

/**
 * A database as the settings name it: by its connect string alone, or with its options and the VPC to reach it from.
 */
export const OracleOptions = z.preprocess(
  (given) => (typeof given === 'string' ? { connectString: given } : given),
  OracleDatabase.extend({ vpc: Vpc.optional() }),
);

export type OracleOptions = z.infer<typeof OracleOptions>;
