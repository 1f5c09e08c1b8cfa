import { checksumOf } from '../../base/checksum.ts';
import type { TableName } from './table.ts';

/* Where a home keeps each table. */

export const TABLES_FOLDER = 'tables/';
export const DEFAULT_SCHEMA = 'default';

/** What some file system would refuse, or take for something else. */
const UNSAFE = /[\p{Cc}/\\:*?"<>|%]|^\.|[. ]$/gu;
const MAX_BYTES = 255;
/** Starts the folder of a name that is too long for one. The table's log has the name. */
export const SHORTENED = '%%';

function folderNamed(name: string): string {
  const escaped = name.replace(UNSAFE, (letter) => Buffer.from(letter).toString('hex').replace(/../g, '%$&'));
  return Buffer.byteLength(escaped) > MAX_BYTES ? SHORTENED + checksumOf(name) : escaped;
}

export function folderOfTable({ schema = DEFAULT_SCHEMA, name }: TableName): string {
  return `${TABLES_FOLDER}${folderNamed(schema)}/${folderNamed(name)}/`;
}
