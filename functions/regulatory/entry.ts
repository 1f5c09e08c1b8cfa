import { defineEntry } from '../../layers/config/catalog-entry.ts';
import { IntakeOptions, intakeFlags } from '../../layers/config/intake-options.ts';
import { OracleOptions } from '../../layers/config/oracle-options.ts';
import { regulatory } from './job.ts';
import { bankTables } from './sources.ts';

const tableNames = bankTables.map((table) => table.name);
const CONTENTS = `a file or a folder for each of ${tableNames.join(', ')}`;

export const regulatoryEntry = defineEntry({
  job: regulatory,
  summary: 'replace the AML transactions and branch summary reports',
  options: IntakeOptions.extend({ oracle: OracleOptions.optional() }),
  settings: async ({ oracle, ...options }, { vpc }) => ({ ...options, oracle: oracle && { vpc, ...oracle } }),
  command: {
    arguments: [{ usage: '[dir]', description: `a folder with ${CONTENTS}; without it, Oracle is read` }],
    folderHolds: CONTENTS,
    flags: [
      {
        usage: '--oracle <host:port/service>',
        description: 'the database, signed in to with ORACLE_USER and ORACLE_PASSWORD',
      },
      ...intakeFlags,
    ],
    examples: [
      'millrace regulatory export/2026-01-31',
      'millrace regulatory export/ --date-order day-first --json',
      'millrace regulatory --oracle tcps://db.example.com:2484/BANK',
    ],
  },
  access: ({ oracle }) => (oracle ? { secrets: [oracle.secret ?? 'env:ORACLE_PASSWORD'], vpc: oracle.vpc } : {}),
  hasFeed: ({ oracle }) => oracle !== undefined,
  drop: () => ({ startsOn: '_SUCCESS', tableFolders: tableNames }),
  limits: { slowMinutes: 30, stopMinutes: 45 },
  demo: {
    paths: ['events/regulatory'],
    query: 'SELECT * EXCLUDE (etl_load_date) FROM branch_summary_report ORDER BY 1',
  },
});
