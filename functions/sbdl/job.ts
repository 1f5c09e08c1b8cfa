import * as z from 'zod';
import { defineJob, glueFeed, JobParameters } from '../../layers/job/index.ts';
import { dateIn, LimitOption, topicFlags } from '../../layers/options/index.ts';
import { sql } from '../../layers/sql/index.ts';
import { contracts } from './contracts.ts';
import { SbdlOptions, sbdlSettings } from './options.ts';
import { reviewInput } from './review-input.ts';
import { LoadDate, type SbdlSettings } from './settings.ts';
import { SOURCE_KINDS, sources, sourcesOfDate } from './sources.ts';
import { inZone, stageRows } from './stage-rows.ts';
import { stagedTables } from './tables.ts';

const CONTENTS = 'a file or a folder for each of accounts, parties and party_address';

export const sbdl = defineJob({
  name: 'sbdl',
  summary: 'publish each account, with its parties and their addresses, as a Kafka event',
  options: SbdlOptions,
  settings: sbdlSettings,
  parameters: JobParameters.extend({
    loadDate: LoadDate.optional(),
    changes: z.boolean().optional(),
    allowEmptyExtracts: z.boolean().optional(),
    maxDeleted: LimitOption.optional(),
  }),
  parametersOf({ calendarZone }, { paths: [path = ''], time }) {
    const inPath = path.match(/\d{4}-\d\d-\d\d/g)?.findLast((date) => LoadDate.safeParse(date).success);
    return { loadDate: inPath ?? dateIn(calendarZone, time) };
  },
  scope: (settings) => contracts.tables(settings)[0]?.name ?? '',
  input: {
    load: () => 'snapshot',
    sources: sourcesOfDate,
    fingerprint: ({ loadDate, filters, timeZone, changes, maxEventBytes, cluster }) => [
      loadDate,
      filters,
      timeZone,
      changes,
      maxEventBytes,
      cluster?.brokers,
    ],
    feed: glueFeed<SbdlSettings>(({ glue, loadDate, timeZone }) =>
      glue
        ? SOURCE_KINDS.map((kind) => ({
            source: inZone(sources[kind], timeZone),
            table: glue.tables[kind],
            select: { column: 'load_date', date: loadDate },
          }))
        : [],
    ),
    stage: stageRows,
    validate: async (run) => sql`
      SELECT record_no, NULL AS reject_reason FROM ${await run.staged(stagedTables.accounts)} AS accounts
      WHERE NOT is_wanted
      UNION ALL
      ${await contracts.unsent(run)}`,
  },
  steps: { afterRead: [reviewInput] },
  outputs: [contracts],
  access: ({ glue }) => ({ glue: glue ? [{ ...glue, tables: Object.values(glue.tables) }] : [] }),
  command: {
    arguments: [
      { usage: '[env]', description: 'the environment whose settings are used (default: local)', sets: 'environment' },
      {
        usage: '[load_date]',
        description: 'required: the date to publish, such as 2026-01-31',
        sets: { option: 'loadDate', ifMissing: 'Give the load date, such as: millrace sbdl 2026-01-31 --input DIR' },
      },
    ],
    input: 'input',
    folderHolds: CONTENTS,
    flags: [
      { usage: '--input <dir>', description: `a folder with ${CONTENTS}`, isPath: true },
      { usage: '--topic <name>', description: 'the topic (default: contracts)' },
      ...topicFlags,
      {
        usage: '--allow-empty-extracts',
        description: 'publish the accounts without parties or addresses if the date has none',
      },
      {
        usage: '--max-deleted <limit>',
        description: 'fail if more accounts, parties or addresses would be deleted: a count, or a share (default: 10%)',
      },
    ],
    examples: [
      'millrace sbdl 2026-03-01 --input events/sbdl',
      'millrace sbdl local 2026-03-02 --input events/sbdl --changes --brokers localhost:9092 --topic contracts',
    ],
  },
  demo: {
    paths: ['events/sbdl'],
    options: { loadDate: '2026-03-01', timeZone: 'America/New_York' },
    query:
      'SELECT account_id, account_start_date, legal_title_1, country, len(parties) AS parties ' +
      'FROM sbdl_files_contracts ORDER BY 1',
  },
});
