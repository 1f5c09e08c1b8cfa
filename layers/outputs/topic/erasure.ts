import { type ErasureRun, START } from '../../core/erasure/erasing.ts';
import { type Erasure, firstMatch, IDS, IS_REMOVED, type Marker, removing } from '../../core/erasure/rules.ts';
import type { ErasureSettings } from '../../core/erasure/settings.ts';
import { noteErased, noteOutOfReach } from '../../core/records/receipt.ts';
import { RUN_IN_NAME } from '../../core/records/run-record.ts';
import type { Table } from '../../core/tables/table.ts';
import { readChunkFile, readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { connecting, perChunk, type Step, split } from '../../core/workflow/step.ts';
import { exactPath, writeLines } from '../../duckdb/files.ts';
import { columns, join, name, noRows, type Sql, sql, unionAll } from '../../sql/index.ts';
import { countRows } from '../../sql/rows.ts';
import { deliveredTable } from './delivered.ts';
import { type Entity, idsOfEntity, publishedTable, type TopicSettings } from './entity.ts';
import { openPublisher } from './publishers.ts';

/** The keys of a topic's files. */
export const EVENT_FILES = String.raw`^[^/]+/${RUN_IN_NAME}-[^/]+/\d{6}\.jsonl$`;

const KEYS: Table = { name: 'erased_keys', columns: columns({ event_key: 'text' }) };

/** A file of events. */
interface EventFile {
  location: string;
  key: string;
  index: number;
}

export function topicErasure<Settings extends TopicSettings>(entity: Entity<Settings>): Erasure<Settings> {
  return {
    rules(settings, listed) {
      const ids = idsOfEntity(entity, settings, listed).map(({ value }) => value);
      const published = publishedTable(entity, settings);
      return (ids.length > 0 ? [deliveredTable(published), published] : []).map((table) => ({
        table,
        mark: async (stored, erasing) => removing(stored, firstMatch(erasing, ids)),
      }));
    },
    steps: (marked) => eventErasure(entity, marked),
  };
}

/**
 * Finds the subject's keys. Kafka then gets a tombstone for each, and a topic's files lose all their events. A key that
 * has been deleted is in no table any more, but is known if it is the id itself, or if a file still has its events.
 */
function eventErasure<Settings extends TopicSettings>(
  entity: Entity<Settings>,
  marked: Marker,
): Step<ErasureSettings<Settings>>[] {
  type Erasing = ErasureRun<Settings>;

  function targetOf({ settings: { targets, subjects, subject = '' } }: Erasing) {
    const [settings] = targets;
    if (!settings) throw new TypeError('The scope has no topic.');
    const ids = idsOfEntity(entity, settings, subjects[subject] ?? {});
    return { settings, isKey: ids.some((id) => !id.inPayload), paths: ids.flatMap(({ inPayload }) => inPayload ?? []) };
  }

  /** For DuckDB: a file's `line`s with their `event_key`, and whether the payload of each `has_id`. */
  async function eventsIn(run: Erasing, { location, key }: EventFile): Promise<Sql> {
    const path = await run.outputAt(location).localPath(key, run.scratch.file('jsonl'));
    const ids = sql`SELECT id FROM ${await readChunkFile(run, run.work.dataset(IDS), 0)}`;
    const tests = targetOf(run).paths.flatMap((inPayload) =>
      ['oldValue', 'newValue'].map((side) => {
        const member = `$.payload${inPayload.slice(1).replace(/\*(?!.*\*)/s, side)}`;
        return sql`json_extract_string(line, ${member}) IN (${ids})`;
      }),
    );
    return sql`
      SELECT line, coalesce(${join([false, ...tests], sql` OR `)}, false) AS has_id,
        CASE WHEN len(parts) = 1 THEN parts[1] ELSE CAST(to_json(parts) AS varchar) END AS event_key
      FROM (
        SELECT CAST(json AS varchar) AS line, json_extract_string(json, '$.keys[*].keyValue') AS parts
        FROM read_ndjson_objects(${exactPath(path)}, compression = 'uncompressed', hive_partitioning = false)
      )`;
  }

  const files = split(`list-${entity.noun}-files`, async (run: Erasing): Promise<EventFile[]> => {
    const { topic, cluster } = targetOf(run).settings;
    if (cluster) return [];
    const { loads } = await run.work.resultOf(START);
    const own = new Set(loads.map(({ runId }) => runId));
    const found: Omit<EventFile, 'index'>[] = [];
    for (const location of new Set(loads.map(({ output }) => output))) {
      for (const { key } of await run.outputAt(location).objects(`${topic}/`))
        if (own.has(new RegExp(EVENT_FILES).exec(key)?.groups?.run ?? '')) found.push({ location, key });
    }
    return found.map((file, index) => ({ ...file, index }));
  });

  const search = perChunk(`search-${entity.noun}-files`, files, async (run: Erasing, file) => {
    if (targetOf(run).paths.length === 0) return;
    const keys = sql`SELECT DISTINCT event_key FROM (${await eventsIn(run, file)}) WHERE has_id`;
    await writeChunkFile(run, run.work.dataset(KEYS), file.index, keys);
  });

  /** Its one chunk has the files of the keys. */
  const keys = split(`find-${entity.noun}-keys`, async (run: Erasing): Promise<string[][]> => {
    const { settings, isKey } = targetOf(run);
    const published = publishedTable(entity, settings);
    const tables = [await marked(run, published), await marked(run, deliveredTable(published))].flatMap(
      (rows) => rows ?? [],
    );
    const keysWhere = (rows: Sql, condition: Sql) =>
      sql`SELECT ${name(entity.key)} FROM (${rows}) AS marked WHERE ${condition}`;
    // A key that is someone else's now loses only the events that have the id.
    const ofOthers = tables.map((rows) => sql` EXCEPT ${keysWhere(rows, sql`NOT ${IS_REMOVED}`)}`);
    const all = unionAll([
      sql`SELECT * FROM (SELECT event_key FROM ${await run.staged(KEYS)} AS in_files ${join(ofOthers, sql``)}) AS gone`,
      ...tables.map((rows) => keysWhere(rows, IS_REMOVED)),
      ...(isKey ? [sql`SELECT id FROM ${await run.staged(IDS)} AS erased_ids`] : []),
    ]);
    return [await run.warehouse.export(sql`SELECT DISTINCT event_key FROM (${all}) AS found`, run.work.exportOf(KEYS))];
  });

  const keysIn = async (run: Erasing, exported: string[]) =>
    sql`SELECT event_key FROM ${exported.length > 0 ? await readFiles(run, exported) : noRows(KEYS.columns)}`;

  const removeEvents = perChunk(`erase-${entity.noun}-events`, files, async (run: Erasing, file) => {
    const { engine, scratch } = run;
    const isErased = sql`(has_id OR event_key IN (${await keysIn(run, await run.work.chunk(keys, 0))}))`;
    const events = await eventsIn(run, file);
    const [found] = await engine.rows(sql`SELECT count_if(${isErased}) AS total FROM (${events})`);
    if (!Number(found?.total)) return;
    const topic = `${file.location.replace(/\/$/, '')}/${targetOf(run).settings.topic}`;
    noteErased(run, 'events', topic, Number(found?.total));
    noteOutOfReach(run, 'consumers', topic);
    if (run.request.dryRun) return;

    const path = scratch.file('jsonl');
    const kept = await engine.run(writeLines(sql`FROM (${events}) WHERE NOT ${isErased}`, path));
    const output = run.outputAt(file.location);
    await (kept > 0 ? output.moveIn(file.key, path) : output.remove([file.key]));
  });

  const sendTombstones = perChunk(`send-${entity.noun}-tombstones`, keys, async (run: Erasing, exported) => {
    const { settings } = targetOf(run);
    if (!settings.cluster || exported.length === 0) return;
    const tombstones = sql`SELECT event_key AS key, '' AS line FROM (${await keysIn(run, exported)})`;
    const publisher = await openPublisher(run, settings);
    const maxBytes = Math.min(settings.maxEventBytes, (await publisher.check()) ?? Infinity);
    const count = run.request.dryRun
      ? Number((await run.engine.rows(countRows(tombstones)))[0]?.total)
      : await publisher.publish(run.id, tombstones, maxBytes);
    noteErased(run, 'tombstones', settings.topic, count);
    noteOutOfReach(run, 'consumers', `the Kafka topic ${settings.topic}`);
  });

  return [files, search, keys, removeEvents, connecting(sendTombstones)];
}
