import * as z from 'zod';
import { defineJob, glueFeed, history, JobParameters } from '../../layers/job/index.ts';
import { refuseBrokenSnapshots } from '../../layers/job/steps.ts';
import { LimitOption } from '../../layers/options/index.ts';
import { checkDeleteFields } from './delete-fields.ts';
import { Scd2Options, scd2Settings } from './options.ts';
import type { Scd2Settings } from './settings.ts';
import { asTable, readingOfKeys, stageEvents, warnOfEmptyPaths } from './stage-events.ts';

const CONTENTS = 'a file or a folder for each source that has news';

const METADATA = {
  usage: '--metadata <file>',
  description: "scd2's entity and its sources (default: the bundled customer)",
  isPath: true,
};

export const scd2 = defineJob({
  name: 'scd2',
  summary: 'merge change events from several sources into one history table',
  options: Scd2Options,
  settings: scd2Settings,
  parameters: JobParameters.extend({ rebuild: z.boolean().optional(), maxDeleted: LimitOption.optional() }),
  scope: ({ table }) => `scd2-${table}`,
  target: ({ table }) => ({ name: table, folder: 'scd2/' }),
  input: {
    load: () => 'new files',
    sources: ({ sources }) => sources.map((source) => asTable(source)),
    feed: glueFeed<Scd2Settings>(({ sources, glue }) =>
      sources.flatMap((source) => {
        const given = glue?.tables[source.name];
        return given ? { source: asTable(source), table: given.table, select: given.load } : [];
      }),
    ),
    stage: stageEvents,
    async review(run, counters) {
      refuseBrokenSnapshots(run, counters);
      warnOfEmptyPaths(run, counters);
      await checkDeleteFields(run, counters);
    },
  },
  outputs: [history({ reading: readingOfKeys })],
  access: ({ sources, glue, topics = {} }) => ({
    glue: glue ? [{ ...glue, tables: Object.values(glue.tables).map(({ table }) => table) }] : [],
    readsTopics: sources.flatMap(({ name, table }) =>
      topics[name] ? { topic: topics[name], folder: `scd2/${table}/` } : [],
    ),
  }),
  command: {
    arguments: [{ usage: '<dir>', description: `a folder with ${CONTENTS}` }],
    folderHolds: CONTENTS,
    flags: [
      METADATA,
      { usage: '--rebuild', description: 'remake the table from its event log, under the present metadata' },
      {
        usage: '--max-deleted <limit>',
        description: 'fail if a snapshot would close more keys: a count, or a share (default: 10%)',
      },
    ],
    importFlags: [METADATA],
    examples: ['millrace scd2 events/scd2', 'millrace scd2 landing/ --metadata policy.json --rebuild'],
  },
  demo: {
    paths: ['events/scd2'],
    query:
      'SELECT customer_id, customer_name, state, status, __start_at, __end_at ' +
      'FROM unified_customer_scd2 ORDER BY 1, __start_at',
  },
});
