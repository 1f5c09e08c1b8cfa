import { columns } from '../../sql/index.ts';
import type { Dataset } from '../tables/table.ts';
import { areaOf, type RunAddress } from './run-record.ts';

/** A run's rejects. They lie outside the warehouse and the work area, so a failed run has them too. */
export function rejectsOf({ job, runId }: RunAddress): Dataset {
  return {
    name: 'rejects',
    folder: `${areaOf(runId)}rejects/${job}/${runId}/`,
    columns: columns({ record_no: 'bigint', file: 'text', line: 'bigint', reason: 'text', raw: 'text' }),
  };
}

/** The `heading` of the record's file: see `Layout`. Earlier formats, and rows that come from no file, lack it. */
export const REJECT_HEADING = columns({ heading: 'text' });
