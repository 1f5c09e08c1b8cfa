import { counted } from '../../layers/base/plurals.ts';
import { hashOfKey, inEnvelope, jsonText } from '../../layers/job/events.ts';
import { topic } from '../../layers/job/index.ts';
import {
  blockCommit,
  type Chunk,
  InputError,
  type Run,
  readStoredRows,
  rejectingByChecks,
  type Staging,
  stagedTable,
} from '../../layers/job/steps.ts';
import { suggestion } from '../../layers/options/index.ts';
import { type Column, cast, columns, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import type { PublishSettings } from './options.ts';
import { changedPayloads, fieldAsId, fieldsOf, wholePayload } from './payload-sql.ts';
import { camelCase, checkNames, jsonOf, textOf } from './values-sql.ts';

const NULL_KEY = 'The key is null';
const REPEATED_KEY = 'Another row has the same key';

const stored = columns({ row_key: 'text', fields: 'text' });
const stagedRows = stagedTable('rows', [...columns({ key_hash: 'bigint' }), ...stored]);

function keyIn<Each extends Column>({ table, key }: PublishSettings, all: Each[]) {
  return key.map((wanted) => {
    const column = all.find((each) => each.name.toLowerCase() === wanted);
    const hint = suggestion(
      wanted,
      all.map((each) => each.name),
    );
    if (!column) throw new InputError(`${table} has no column ${wanted} for the key${hint || '.'}`);
    if (typeof column.type !== 'string') throw new InputError(`${wanted} is nested, so it cannot be a key.`);
    return { ...column, type: column.type };
  });
}

export function checkColumns(settings: PublishSettings, all: Column[]): void {
  keyIn(settings, all);
  checkNames(settings.table, all);
}

export async function stageRows(run: Run<PublishSettings>, chunk: Chunk): Promise<Staging> {
  const { table, timeZone } = run.settings;
  const read = await readStoredRows(run, chunk);
  const parts = keyIn(run.settings, read.columns).map(({ column, type }) => textOf(name(column), type, timeZone));
  const isWhole = join(
    parts.map((part) => sql`${part} IS NOT NULL`),
    sql` AND `,
  );
  const key =
    parts.length === 1
      ? join(parts)
      : sql`CASE WHEN ${isWhole} THEN ${cast(sql`to_json([${join(parts)}])`, 'text')} END`;
  const fields = fieldsOf(read.columns.map((each) => [each.name, jsonOf(name(each.column), each.type, timeZone)]));
  const checked = await rejectingByChecks(run, { table, ...read, where: sql`true` });
  const rows = sql`
    SELECT * REPLACE (CASE WHEN row_key IS NULL THEN ${NULL_KEY} ELSE reject_reason END AS reject_reason),
      ${hashOfKey(sql`row_key`)} AS key_hash
    FROM (SELECT *, ${key} AS row_key, ${fields} AS fields FROM (${checked.rows}))`;
  return { ...checked, into: stagedRows, rows };
}

/** Consumers could not tell such rows apart, so none is published. */
export function refuseBadKeys(run: Run<PublishSettings>, reasons: Record<string, number>): void {
  const { table, key } = run.settings;
  for (const [reason, what] of Object.entries({ [NULL_KEY]: 'null', [REPEATED_KEY]: 'repeated' })) {
    if (reasons[reason])
      blockCommit(run, `The key (${key.join(', ')}) is ${what} in ${counted(reasons[reason], 'row')} of ${table}.`);
  }
}

/** An event for each row. */
export const rows = topic<PublishSettings>({
  noun: 'row',
  prefix: ({ table }) => `publish_${table}`,
  key: 'row_key',
  hash: 'key_hash',
  columns: stored,
  inputs: [{ table: stagedRows, rows: async (run) => sql`SELECT * FROM ${await run.staged(stagedRows)} AS staged` }],
  // A line of `fields` has at least five bytes, and its triplet at most 35 more.
  assemble: (staged) => sql`
    SELECT record_no, fault AS reject_reason, fault IS NULL AS is_sent, key_hash, row_key, fields,
      8 * strlen(fields) AS max_bytes
    FROM (
      SELECT *, CASE WHEN row_key IN (SELECT row_key FROM ${staged} GROUP BY row_key HAVING count(*) > 1)
        THEN ${REPEATED_KEY} ELSE reject_reason END AS fault
      FROM ${staged}
    )`,
  mayLackKeys: async () => false,
  changedPayloads,
  event(run, digest) {
    const { key, eventType } = run.settings;
    const keys = key.map((column, n): [string, Sql] => [
      camelCase(column),
      jsonText(key.length === 1 ? sql`row_key` : sql`json_extract_string(row_key, ${`$[${n}]`})`),
    ]);
    const payload = sql`coalesce(changed_payload, ${wholePayload('INSERT', sql`fields`)})`;
    return inEnvelope(run, { type: eventType, keys, digest, payload });
  },
  idsOf({ table, key }, listed) {
    const column = Object.hasOwn(listed, table) ? listed[table] : undefined;
    if (!column) return [];
    return [`${key}` === column ? { value: sql`row_key` } : fieldAsId(column)];
  },
  batchName: () => 'rows',
});
