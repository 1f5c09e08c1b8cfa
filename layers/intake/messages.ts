import { isUtf8 } from 'node:buffer';
import { type Sql, sql } from '../sql/index.ts';
import { MAX_RECORD_BYTES } from './text/records.ts';

/*
 * Kafka's records as a file: a JSON line for each, with its place and its value as text. Whatever one value holds, it
 * cannot spoil its neighbours.
 */

/** A record of a topic. A tombstone has no value. */
export interface Message {
  topic: string;
  partition: number;
  offset: number;
  value?: Buffer;
}

const OPENING = '{"kafkaTopic":';

export const areMessages = (head: Buffer) => head.toString('latin1', 0, OPENING.length) === OPENING;

/** Whether a line's record has no value, or the JSON value `null`. */
export function isTombstoneMessage(bytes: Buffer, start: number, end: number): boolean {
  return /,"value":(null|"null")\}$/.test(bytes.toString('latin1', Math.max(start, end - 16), end));
}

export function messageLine({ topic, partition, offset, value }: Message): string {
  const line = (content: object) => `${JSON.stringify({ kafkaTopic: topic, partition, offset, ...content })}\n`;
  const asText = !value || isUtf8(value) ? line({ value: value?.toString() ?? null }) : undefined;
  return asText && Buffer.byteLength(asText) < MAX_RECORD_BYTES ? asText : line({ base64: value?.toString('base64') });
}

const fieldOf = (line: Sql, key: string) => sql`(TRY_CAST(${line} AS json) ->> ${key})`;

/** NULL if the line has no text as its value. */
export const valueOfMessage = (line: Sql) => fieldOf(line, 'value');

export const placeOfMessage = (line: Sql) =>
  sql`
  concat(
    'topic ', ${fieldOf(line, 'kafkaTopic')},
    ', partition ', ${fieldOf(line, 'partition')},
    ', offset ', ${fieldOf(line, 'offset')}
  )`;
