import type { Run } from '../../core/workflow/run.ts';
import { type Sql, sql, timestamp } from '../../sql/index.ts';
import type { TopicSettings } from './entity.ts';
import { around, joined, jsonArray } from './json-sql.ts';
import { headerTime } from './times-sql.ts';

/** A member of a payload: what has happened to one field. The values are JSON, and a NULL is left out. */
export function change(key: string, operation: string, values: { oldValue?: Sql; newValue?: Sql }): Sql {
  const given = Object.entries(values).map(([name, json]) => around(`,"${name}":`, json));
  return joined(`"${key}":{"operation":"${operation}"`, ...given, '}');
}

/** `keys` has each key field's name and its value as JSON. `digest` becomes the event's identifier. */
interface Event {
  type: string;
  keys: [field: string, json: Sql][];
  digest: Sql;
  payload: Sql;
}

/** A whole event, as every topic gets it. */
export function inEnvelope({ startedAt, settings }: Run<TopicSettings>, { type, keys, digest, payload }: Event): Sql {
  const digits = (first: number, count: number) => sql`substr(${digest}, ${first}, ${count})`;
  return joined(
    '{"eventHeader":{"eventIdentifier":"',
    joined(digits(1, 8), '-', digits(9, 4), '-3', digits(14, 3), '-8', digits(18, 3), '-', digits(21, 12)),
    `","eventType":${JSON.stringify(type)},"majorSchemaVersion":1,"minorSchemaVersion":0,"eventDateTime":"`,
    sql`(SELECT ${headerTime(timestamp(startedAt), settings.timeZone)})`,
    '"},"keys":',
    jsonArray(keys.map(([field, json]) => joined(`{"keyField":${JSON.stringify(field)},"keyValue":`, json, '}'))),
    ',"payload":',
    payload,
    '}',
  );
}
