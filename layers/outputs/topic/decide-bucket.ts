import { counted } from '../../base/plurals.ts';
import { isErased } from '../../core/erasure/suppression.ts';
import { MESSAGE_OVERHEAD_BYTES } from '../../core/ports/publisher.ts';
import { MAX_PARTS } from '../../core/ports/warehouse.ts';
import type { Changes } from '../../core/records/stats.ts';
import type { Table } from '../../core/tables/table.ts';
import { blockCommit } from '../../core/workflow/guards.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { cast, name, noRows, type Sql, sql } from '../../sql/index.ts';
import { digestOf, type Entity, idsOfEntity, knownTable, type Losses, type TopicSettings } from './entity.ts';
import type { Bucket } from './fill-buckets.ts';
import { compared, withinSize, withoutErased, withSizeEstimate } from './outcomes-sql.ts';
import { type BucketFiles, eventRows, outcomesTable, readBucket, stageOutcomes } from './staged-outcomes.ts';

/** The number of events that a bucket has to send, and what they would take from consumers. */
export interface BucketResult {
  sent: number;
  changes: Changes;
  losses: Losses;
}

/** Assembles a bucket's entities, decides which are sent, and stages them. */
export async function decideBucket<Settings extends TopicSettings>(
  run: Run<Settings>,
  entity: Entity<Settings>,
  bucket: Bucket,
  maxBytes: number,
): Promise<BucketResult> {
  const { index, of } = bucket;
  const isOwn = of <= MAX_PARTS || sql`${name(entity.hash)} % ${of} = ${index}`;
  const read = async (keys: string[], { columns }: Table) =>
    keys.length === 0 ? noRows(columns) : sql`(FROM ${await readFiles(run, keys)} WHERE ${isOwn})`;
  const assembled = entity.assemble(
    ...(await Promise.all(entity.inputs.map(({ table }, n) => read(bucket.inputs[n] ?? [], table)))),
  );
  const stored = bucket.known.length > 0 ? await read(bucket.known, knownTable(entity)) : undefined;
  // An erased subject is skipped. Nor is it sent as deleted, which would publish its old values again.
  const erased = await isErased(run, (listed) => idsOfEntity(entity, run.settings, listed).map(({ value }) => value));
  const today = erased ? withoutErased(assembled, erased) : assembled;
  const known = stored && erased ? sql`(FROM ${stored} WHERE NOT ${erased})` : stored;
  const rows =
    known && run.settings.changes
      ? compared(entity, run.settings, today, known, bucket.sendsDeletes)
      : sql`SELECT *, ${cast(null, 'text')} AS changed_payload FROM (${today})`;

  const estimated = withSizeEstimate(entity, rows, maxBytes);
  let counts = await stageOutcomes(run, entity, index, estimated, (files) => countOutcomes(run, entity, files, known));
  if (counts.mayBeTooLarge) {
    const event = entity.event(run, digestOf(run, entity.key));
    const bytes = sql`strlen(${name(entity.key)}) + strlen(${event}) + ${MESSAGE_OVERHEAD_BYTES}`;
    const { inserts, outcomes } = await readBucket(run, entity, index);
    const measured = withinSize(sql`FROM ${outcomes}`, bytes, maxBytes);
    await writeChunkFile(run, run.work.dataset(outcomesTable(entity)), index, measured, async (outcomes) => {
      counts = await countOutcomes(run, entity, { inserts, outcomes }, known);
    });
  }

  const { sent, inserts, deletes, unsentDeletes, losses } = counts;
  run.stats.changes = { inserts, updates: sent - inserts - deletes, deletes };
  if (unsentDeletes > 0) {
    blockCommit(
      run,
      `The DELETE of ${counted(unsentDeletes, entity.noun)} is too large for a message, ` +
        "so consumers would keep them. Raise maxEventBytes and the topic's max.message.bytes.",
    );
  }
  return { sent, changes: run.stats.changes, losses };
}

async function countOutcomes<Settings>(
  run: Run<Settings>,
  entity: Entity<Settings>,
  files: BucketFiles,
  known: Sql | undefined,
) {
  const [row] = await run.engine.rows(sql`
    SELECT count(*) FILTER (is_sent) AS sent,
      count(*) FILTER (is_sent AND changed_payload IS NULL) AS inserts,
      count(*) FILTER (is_sent AND record_no IS NULL) AS deletes,
      count(*) FILTER (NOT is_sent AND record_no IS NULL) AS unsent_deletes,
      count(*) FILTER (may_be_too_large) AS large,
      (SELECT count(*) FROM ${files.inserts}) AS plain,
      ${known ? sql`(SELECT count(*) FROM ${known})` : 0} AS known
    FROM ${files.outcomes}`);
  const count = (column: string) => Number(row?.[column]);
  const resent = sql`(FROM (${eventRows(files)}) WHERE NOT is_gone)`;
  const losses: Losses = {
    [`${entity.noun}s`]: { known: count('known'), deleted: count('deletes') },
    ...(known && (await entity.countInnerLosses?.(run, known, resent))),
  };
  return {
    sent: count('plain') + count('sent'),
    inserts: count('plain') + count('inserts'),
    deletes: count('deletes'),
    unsentDeletes: count('unsent_deletes'),
    mayBeTooLarge: count('large') > 0,
    losses,
  };
}
