import { defineJob, oracleFeed, overwrite } from '../../layers/job/index.ts';
import { ansiFlag } from '../../layers/options/index.ts';
import { findBadRows, stopOnBadRows } from './bad-rows.ts';
import { checkQuality } from './check-quality.ts';
import { RegulatoryOptions, regulatorySettings } from './options.ts';
import { placesOfReports, refuseEmptyReports, reports } from './reports.ts';
import { sourcesOf } from './sources.ts';
import { stageTable } from './stage-tables.ts';

const CONTENTS = 'a file or a folder for each table of the definition';

export const regulatory = defineJob({
  name: 'regulatory',
  summary: 'replace the regulatory reports: AML transactions, the branch summary, or your own',
  options: RegulatoryOptions,
  settings: regulatorySettings,
  input: {
    load: () => 'snapshot',
    sources: sourcesOf,
    fingerprint: ({ definition }) => definition,
    feed: oracleFeed(sourcesOf),
    stage: stageTable,
    validate: findBadRows,
  },
  steps: { afterValidate: [checkQuality, stopOnBadRows], beforeCommit: [refuseEmptyReports] },
  outputs: [overwrite({ from: reports })],
  remarks: placesOfReports,
  access: ({ oracle }) => (oracle ? { secrets: [oracle.secret ?? 'env:ORACLE_PASSWORD'], vpc: oracle.vpc } : {}),
  limits: { slowMinutes: 30, stopMinutes: 45 },
  command: {
    arguments: [{ usage: '[dir]', description: `a folder with ${CONTENTS}; without it, Oracle is read` }],
    folderHolds: CONTENTS,
    flags: [
      {
        usage: '--oracle <host:port/service>',
        description: 'the database, signed in to with ORACLE_USER and ORACLE_PASSWORD',
      },
      {
        usage: '--definition <file>',
        description: 'the tables and the reports (default: the bundled bank)',
        isPath: true,
      },
      ansiFlag,
    ],
    examples: [
      'millrace regulatory export/2026-01-31',
      'millrace regulatory export/ --date-order day-first --json',
      'millrace regulatory --oracle tcps://db.example.com:2484/BANK',
    ],
  },
  demo: {
    paths: ['events/regulatory'],
    query: 'SELECT * EXCLUDE (etl_load_date) FROM branch_summary_report ORDER BY 1',
  },
});
