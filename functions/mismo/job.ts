import { defineJob } from '../../layers/job/index.ts';
import { documents } from './documents.ts';
import { findDuplicates, refuseLostCopies, warnOfConflicts } from './duplicates.ts';
import { eventLines } from './lines.ts';
import { MismoOptions, mismoSettings } from './options.ts';
import { reviewTokens, stageEvents } from './stage-events.ts';
import { tables } from './tables.ts';

export const mismo = defineJob({
  name: 'mismo',
  summary: 'turn mortgage amendment events into MISMO XML',
  options: MismoOptions,
  settings: mismoSettings,
  input: {
    load: () => 'new files',
    sources: () => [eventLines],
    isSlow: ({ xml }) => xml === 'files',
    stage: stageEvents,
    validateAgainstTables: findDuplicates,
    review(run, counters, { reasons }) {
      reviewTokens(run, counters);
      warnOfConflicts(run, reasons);
    },
  },
  steps: { afterValidate: [refuseLostCopies] },
  outputs: [tables, documents],
  command: {
    arguments: [{ usage: '<path...>', description: 'files of pipe-delimited events, or folders of them' }],
    flags: [
      {
        usage: '--template <file>',
        description: 'XML with {{FIELD}} tokens, or a template record (default: MISMO 3)',
        isPath: true,
      },
      {
        usage: '--xsd <file>',
        description: 'reject each document that is not valid against this schema',
        isPath: true,
      },
      { usage: '--xml <mode>', description: 'files: one document per event (default); bundle: a few files of many' },
    ],
    examples: [
      'millrace mismo landing/',
      'millrace mismo amendments.dat.gz --xml bundle --out xml/ --rejects rejects.csv',
    ],
  },
  demo: {
    paths: ['events/mismo'],
    query:
      'SELECT event_id, loan_id, amendment_type, effective_date, new_rate, new_term_months FROM event_meta ORDER BY 1',
  },
});
