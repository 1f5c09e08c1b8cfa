import { counted } from '../../base/plurals.ts';
import { isErased } from '../../core/erasure/suppression.ts';
import { MESSAGE_OVERHEAD_BYTES } from '../../core/ports/publisher.ts';
import { MAX_PARTS } from '../../core/ports/warehouse.ts';
import type { Changes } from '../../core/records/stats.ts';
import type { Table } from '../../core/tables/table.ts';
import { blockCommit } from '../../core/workflow/guards.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readChunkFile, readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { cast, columns, name, noRows, type Sql, sql } from '../../sql/index.ts';
import {
  digestOf,
  type Entity,
  idsOfEntity,
  knownTable,
  type Losses,
  outcomesTable,
  type TopicSettings,
} from './entity.ts';
import type { Bucket } from './fill-buckets.ts';
import { compared, withinSize, withoutErased, withSizeEstimate } from './outcomes-sql.ts';

/** The number of events that a bucket has to send, and what they would take from consumers. */
export interface BucketResult {
  sent: number;
  changes: Changes;
  losses: Losses;
}

/** Assembles a bucket's entities, decides which are sent, and stages them as its file of the outcomes. */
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

  const dataset = run.work.dataset(outcomesTable(entity, columns({ may_be_too_large: 'boolean' })));
  const write = (rows: Sql) =>
    writeChunkFile(run, dataset, index, rows, (file) => countOutcomes(run, entity, file, known));
  let counts = await write(withSizeEstimate(entity, rows, maxBytes));
  if (counts?.mayBeTooLarge) {
    const event = entity.event(run, digestOf(run, entity.key));
    const bytes = sql`strlen(${name(entity.key)}) + strlen(${event}) + ${MESSAGE_OVERHEAD_BYTES}`;
    counts = await write(withinSize(sql`FROM ${await readChunkFile(run, dataset, index)}`, bytes, maxBytes));
  }

  const { sent = 0, inserts = 0, deletes = 0, unsentDeletes = 0, losses = {} } = counts ?? {};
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
  outcomes: Sql,
  known: Sql | undefined,
) {
  const [row] = await run.engine.rows(sql`
    SELECT count(*) FILTER (is_sent) AS sent,
      count(*) FILTER (is_sent AND changed_payload IS NULL) AS inserts,
      count(*) FILTER (is_sent AND record_no IS NULL) AS deletes,
      count(*) FILTER (NOT is_sent AND record_no IS NULL) AS unsent_deletes,
      count(*) FILTER (may_be_too_large) AS large,
      ${known ? sql`(SELECT count(*) FROM ${known})` : 0} AS known
    FROM ${outcomes}`);
  const count = (column: string) => Number(row?.[column]);
  const resent = sql`(FROM ${outcomes} WHERE is_sent AND record_no IS NOT NULL)`;
  const losses: Losses = {
    [`${entity.noun}s`]: { known: count('known'), deleted: count('deletes') },
    ...(known && (await entity.countInnerLosses?.(run, known, resent))),
  };
  return {
    sent: count('sent'),
    inserts: count('inserts'),
    deletes: count('deletes'),
    unsentDeletes: count('unsent_deletes'),
    mayBeTooLarge: count('large') > 0,
    losses,
  };
}
