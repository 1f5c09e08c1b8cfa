import type { Cluster } from '../../adapters/kafka/cluster.ts';
import { checksumOf } from '../../base/checksum.ts';
import { LateConfigurationError } from '../../base/errors.ts';
import type { Listed } from '../../core/erasure/subjects.ts';
import { listedColumnOf } from '../../core/erasure/subjects.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Limit } from '../../core/workflow/guards.ts';
import type { Run, StagingRun } from '../../core/workflow/run.ts';
import { type Column, name, type Sql, sql } from '../../sql/index.ts';
import { IN_DOUBT } from './delivered.ts';

/** The settings of a job that publishes. */
export interface TopicSettings {
  topic: string;
  /** Missing if events go to files. */
  cluster?: Cluster;
  /** Only what differs from what consumers have is sent, and what is gone is sent as deleted. */
  changes: boolean;
  /** Of the entities that consumers have, and likewise of each kind of thing inside them. */
  maxDeleted?: Limit;
  maxEventBytes: number;
  /** Of the times in events. */
  timeZone: string;
}

/** By a plural noun: how many consumers have, and how many of those a load would take away. */
export type Losses = Record<string, { known: number; deleted: number }>;

/** Where an entity holds a subject's id. */
export interface EntityId {
  /** As text, from the entity's columns. It is SQL for both warehouses. */
  value: Sql;
  /** The members of a payload that hold it, as a JSON path with `*` in the place of oldValue and newValue. */
  inPayload?: string;
}

/** What a job publishes, one event for each key. All its SQL is DuckDB's, except that of `inputs`. */
export interface Entity<Settings> {
  /** Such as `account`. */
  noun: string;
  /** Starts the name of the table that keeps what was last published. */
  prefix(settings: Settings): string;
  /** The text column that identifies it, and a column with a stored hash of that. */
  key: string;
  hash: string;
  /** All that an event says of it, with dates and times as text. A change of any of these is sent. */
  columns: Column[];

  /** The rows that it is assembled from, for the warehouse. Each has the `hash`, by which they go into buckets. */
  inputs: { table: Table; rows(run: StagingRun<Settings>): Promise<Sql> }[];
  /**
   * One row for each record, from a bucket's inputs: `record_no`, `reject_reason`, `is_sent`, the hash, the columns,
   * and `max_bytes`, which the payload of its INSERT is certain not to pass.
   */
  assemble(...inputs: Sql[]): Sql;
  /** Whether a bad record could be that of any key, so that none may be taken for gone. */
  mayLackKeys(run: Run<Settings>): Promise<boolean>;
  /**
   * The key and `changed_payload` for each row of `changed`, which has the structs `old` and, unless it is gone, `now`.
   */
  changedPayloads(changed: Sql, settings: Settings): Sql;
  /**
   * The event of an assembled row, which is an INSERT unless it has a `changed_payload`. `digest` is its identifier's.
   */
  event(run: Run<Settings>, digest: Sql): Sql;
  /** What a bucket's `sent` entities would take away from inside the `known` ones. */
  countInnerLosses?(run: Run<Settings>, known: Sql, sent: Sql): Promise<Losses>;
  /**
   * The ids that one kind of subject has in it. `published` is the name of its own table, which may always be listed by
   * the key. An id that is the key needs no `inPayload`.
   */
  idsOf(settings: Settings, listed: Listed, published: string): EntityId[];
  /** Ends the name of the folder that a run's events go to, if they go to files. */
  batchName(settings: Settings): string;
}

export type Shape = Pick<Entity<unknown>, 'columns' | 'hash'>;

/** The columns of its published table. */
export const storedColumns = ({ columns, hash }: Shape): Column[] => [...columns, { name: hash, type: 'bigint' }];

/** Any text as a part of a table's name. Different texts stay different. */
function inTableName(text: string): string {
  const plain = text.toLowerCase().replace(/\W/g, '_').slice(0, 100);
  return plain === text ? plain : `${plain}_${checksumOf(text).slice(0, 8)}`;
}

/** What was last published of each key. A trial to files says nothing of what Kafka has had, so each has its own. */
export function publishedTable<Settings extends TopicSettings>(entity: Entity<Settings>, settings: Settings): Table {
  const { topic, cluster } = settings;
  return {
    name: `${inTableName(entity.prefix(settings))}_${cluster ? 'kafka' : 'files'}_${inTableName(topic)}`,
    columns: storedColumns(entity),
    publishedBy: entity.key,
  };
}

/** Throws if its table is listed by a column that holds no id. */
export function idsOfEntity<Settings extends TopicSettings>(
  entity: Entity<Settings>,
  settings: Settings,
  listed: Listed,
): EntityId[] {
  const published = publishedTable(entity, settings).name;
  const column = listedColumnOf(listed, published);
  const ids = [
    ...(column === entity.key ? [{ value: name(entity.key) }] : []),
    ...entity.idsOf(settings, listed, published),
  ];
  if (!column || ids.length > 0) return ids;
  throw new LateConfigurationError(
    `The setting subjects lists ${published}.${column}, by which no event can be found. List it by ${entity.key}.`,
  );
}

/** What consumers have of each key, as the buckets read it. */
export const knownTable = (entity: Shape): Table => ({
  name: 'published',
  columns: [...storedColumns(entity), ...IN_DOUBT],
});

/** The identifier is a name-based UUID of the run and the key, so an event that is sent again is the same event. */
export const digestOf = ({ id }: Run, key: string) => sql`md5(${`${id} `} || ${name(key)})`;

/** It is stored, so it must not change. DuckDB's md5_number_lower gives the same bits, in four times the time. */
export const hashOfKey = (key: Sql) => sql`coalesce(CAST(md5_number(${key}) >> 64 AS ubigint) % 1000000007, 0)`;
