import { sumOf } from '../../base/groups.ts';
import { type Commit, pointOfNoReturn } from '../../core/commit/commit.ts';
import { countIn } from '../../core/ports/warehouse.ts';
import type { Changes } from '../../core/records/stats.ts';
import { noteRowChange } from '../../core/tables/row-changes.ts';
import { chunkName } from '../../core/workflow/checkpoints.ts';
import { limitDeletes } from '../../core/workflow/guards.ts';
import type { Run, StagingRun } from '../../core/workflow/run.ts';
import { connecting, once, perChunk, shownAs, split } from '../../core/workflow/step.ts';
import { name, type Sql, sameKey, sql } from '../../sql/index.ts';
import type { Output } from '../output.ts';
import { decideBucket } from './decide-bucket.ts';
import { deliveredRows, deliveredTable } from './delivered.ts';
import { digestOf, type Entity, publishedTable, type TopicSettings } from './entity.ts';
import { EVENT_FILES, topicErasure } from './erasure.ts';
import { type Bucket, fillBuckets } from './fill-buckets.ts';
import { keepDelivered } from './keep-delivered.ts';
import { kafkaConnections, openPublisher } from './publishers.ts';
import { eventRows, outcomesTable, publishedRows, readBucket, sentRows } from './staged-outcomes.ts';

/** MSK Serverless takes 100 new connections a second, and each publisher opens one to every broker. */
const PUBLISHERS_UNDER_IAM = 10;

/** Returns the size that a message may have. It comes first, so that a wrong address fails before any work is done. */
const checkTopic = connecting(
  once('check-topic', async (run: Run<TopicSettings>) => {
    run.stats.sent = 0;
    run.stats.changes = { inserts: 0, updates: 0, deletes: 0 };
    return Math.min(run.settings.maxEventBytes, (await (await openPublisher(run, run.settings)).check()) ?? Infinity);
  }),
);

const titleOfTopic = ({ topic, cluster }: TopicSettings) => (cluster ? topic : `${topic} (files)`);

/** A topic, and what the job that declares it can ask. */
export interface TopicOutput<Settings> extends Output<Settings> {
  /** For the warehouse: `record_no` and `reject_reason` of the records that are not sent. */
  unsent(run: StagingRun<Settings>): Promise<Sql>;
  /** For the warehouse: what consumers have, if anything was ever sent. */
  known(run: Run<Settings>): Promise<Sql | undefined>;
}

/**
 * Publishes an event for each key, ahead of the commit. A table keeps what consumers have, so that a later run can send
 * only the changes, and can correct them after a rollback.
 */
export function topic<Settings extends TopicSettings>(entity: Entity<Settings>): TopicOutput<Settings> {
  const delivered = (run: Run<Settings>) => deliveredRows(run, publishedTable(entity, run.settings));
  const buckets = split('fill-buckets', (run: Run<Settings>) => fillBuckets(run, entity));
  const decide = perChunk(`assemble-${entity.noun}s`, buckets, async (run: Run<Settings>, bucket) =>
    decideBucket(run, entity, bucket, await run.work.resultOf(checkTopic)),
  );
  const countEvents = async ({ work }: Run) => sumOf(await work.resultsOf(decide), ({ sent }) => sent);

  const limitLosses = once('limit-deletes', async (run: Run<Settings>) => {
    const all = (await run.work.resultsOf(decide)).map(({ losses }) => losses);
    for (const kind of new Set(all.flatMap(Object.keys))) {
      const sum = (count: 'known' | 'deleted') => sumOf(all, (losses) => losses[kind]?.[count]);
      limitDeletes(run, run.settings.maxDeleted, sum('deleted'), sum('known'), kind);
    }
  });

  const publish = connecting({
    ...perChunk('publish-events', buckets, async (run: Run<Settings>, { index }) => {
      const rows = eventRows(await readBucket(run, entity, index));
      const events = sql`
        SELECT ${name(entity.key)} AS key, ${entity.event(run, sql`digest`)} AS line
        FROM (SELECT *, ${digestOf(run, entity.key)} AS digest FROM (${rows}))`;
      const batch = `${run.id}-${entity.batchName(run.settings)}/${chunkName(index)}`;
      run.stats.sent = await (await openPublisher(run, run.settings)).publish(
        batch,
        events,
        await run.work.resultOf(checkTopic),
      );
    }),
    atOnce: ({ cluster }: Settings) => (cluster?.auth === 'iam' ? PUBLISHERS_UNDER_IAM : undefined),
  });

  return {
    tables: (settings) => [publishedTable(entity, settings), deliveredTable(publishedTable(entity, settings))],
    targets: (settings) => [titleOfTopic(settings)],
    graph: (settings, reads) => [{ kind: 'topic', name: titleOfTopic(settings), reads }],
    steps: {
      beforeRead: [checkTopic],
      afterRead: [shownAs('Sorting into buckets', 14, buckets), shownAs(`Assembling ${entity.noun}s`, 25, decide)],
      beforeCommit: [limitLosses, pointOfNoReturn('start-publishing'), shownAs('Sending events', 20, publish)],
    },
    write: async (run, commit) =>
      recordPublished(run, entity, commit, await run.work.chunksOf(buckets), await countEvents(run)),
    async preview(run) {
      run.stats.sent = await countEvents(run);
      const results = await run.work.resultsOf(decide);
      const total = (kind: keyof Changes) => sumOf(results, ({ changes }) => changes[kind]);
      const counts = { inserted: total('inserts'), updated: total('updates'), deleted: total('deletes') };
      noteRowChange(run, publishedTable(entity, run.settings), counts);
      return [];
    },
    isOutdated: async (run) => (await delivered(run)).rolledBackBy !== undefined,
    delivery: {
      folder: 'topics',
      filePattern: ({ cluster }) => (cluster ? undefined : EVENT_FILES),
      keepDelivered,
      destination: ({ cluster }) => ({ cluster }),
      connections: kafkaConnections,
      access: ({ topic, cluster }) => ({
        writesTopics: cluster ? [topic] : [],
        secrets: cluster?.secret ? [cluster.secret] : [],
      }),
      rollbackWarning: ({ topic }) =>
        `The events that the run published to ${topic} cannot be taken back. ` +
        'The next run with --changes corrects their consumers, deletes included.',
    },
    erasure: topicErasure(entity),

    unsent: async (run) => sql`
      SELECT record_no, reject_reason FROM ${await run.staged(outcomesTable(entity))} AS outcomes
      WHERE record_no IS NOT NULL AND NOT is_sent`,
    known: async (run) => (await delivered(run)).rows,
  };
}

/**
 * Runs only when every event has been acknowledged. A key that a whole load lacks stays, as consumers still have it.
 */
async function recordPublished<Settings extends TopicSettings>(
  run: Run<Settings>,
  entity: Entity<Settings>,
  { writer, accepted }: Commit,
  buckets: Bucket[],
  events: number,
): Promise<void> {
  const table = publishedTable(entity, run.settings);
  const { rows: known, rolledBackBy } = await deliveredRows(run, table);
  if (events === 0 && accepted === 0 && !rolledBackBy) return;
  const key = [entity.key];
  const sent = await sentRows(run.staged, [{ name: entity.key, type: 'text' }]);
  const standing = await publishedRows(run, entity, buckets);
  // Each event stands for an accepted record, or else deletes a key.
  if (!known || !rolledBackBy)
    return writer.upsert(table, { rows: standing, key, replaced: sent, deleted: events - accepted }, accepted);
  const unsent = sql`
    SELECT * FROM (${known}) AS known
    WHERE NOT EXISTS (SELECT 1 FROM (${sent}) AS sent WHERE ${sameKey(key, 'sent', 'known')})`;
  await writer.replace(table, [unsent, standing], accepted + (await countIn(run.warehouse, unsent)));
}
