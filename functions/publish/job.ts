import * as z from 'zod';
import { defineJob, JobParameters, storedTable } from '../../layers/job/index.ts';
import { LimitOption, topicFlags } from '../../layers/options/index.ts';
import { PublishOptions, type PublishSettings, publishSettings, tableOf } from './options.ts';
import { checkColumns, refuseBadKeys, rows, stageRows } from './rows.ts';

function targetOf({ table, topic }: PublishSettings) {
  const name = (topic === table ? table : `${table}-${topic}`).replace(/\W/g, '-');
  return { name, folder: `publish/${name}/` };
}

export const publish = defineJob({
  name: 'publish',
  summary: 'publish each row of any table as a Kafka event',
  options: PublishOptions,
  settings: publishSettings,
  parameters: JobParameters.extend({ changes: z.boolean().optional(), maxDeleted: LimitOption.optional() }),
  scope: (settings) => rows.tables(settings)[0]?.name ?? '',
  target: targetOf,

  input: {
    ...storedTable(tableOf, checkColumns),
    fingerprint: ({ key, eventType, timeZone, changes, maxEventBytes, cluster }) => [
      ...[key, eventType, timeZone],
      ...[changes, maxEventBytes, cluster?.brokers],
    ],
    stage: stageRows,
    validate: rows.unsent,
    review: (run, _counters, { reasons }) => refuseBadKeys(run, reasons),
  },
  outputs: [rows],

  command: {
    arguments: [
      {
        usage: '<table>',
        description: 'any table that a job or a pipeline has written',
        sets: { option: 'table', ifMissing: 'Give the name of a table.' },
      },
    ],
    entryBy: ['table', 'topic'],
    flags: [
      {
        usage: '--key <columns>',
        description: 'required: the columns that tell its rows apart, with commas between them',
      },
      { usage: '--event-type <name>', description: "required: the eventType in each event's header" },
      { usage: '--topic <name>', description: "the topic (default: the table's name)" },
      ...topicFlags,
      {
        usage: '--max-deleted <limit>',
        description: 'fail if more rows would be deleted: a count, or a share (default: 10%)',
      },
    ],
    readingFlags: [],
    examples: [
      'millrace publish silver.payments --key payment_id --event-type Payment',
      'millrace publish silver.payments --key payment_id --event-type Payment --changes --brokers localhost:9092',
    ],
  },
  demo: {
    paths: ['events/pipeline'],
    options: { table: 'silver.payments', key: 'payment_id', eventType: 'Payment', topic: 'payments' },
    query: 'SELECT payment_id, amount, status FROM silver.payments ORDER BY 1',
  },
});
