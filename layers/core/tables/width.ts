import { InputError } from '../../base/errors.ts';
import { IF_IDS_ARE_KEYS, MAX_COLUMNS } from '../../base/limits.ts';
import { counted } from '../../base/plurals.ts';
import type { ColumnType } from '../../sql/index.ts';
import { fullName, type Table } from './table.ts';

/** Refuses a table that is too wide to be written. */
export function checkWidth(table: Table): void {
  const width = table.columns.reduce((sum, { type }) => sum + leavesOf(type), 0);
  if (width <= MAX_COLUMNS) return;
  const isNested = table.columns.some(({ type }) => typeof type !== 'string');
  throw new InputError(
    `${fullName(table)} would have ${counted(width, 'column')}${isNested ? ', counting the fields of structs' : ''}, ` +
      `which is over the limit of ${counted(MAX_COLUMNS, 'column')}. Load fewer. ${IF_IDS_ARE_KEYS}`,
  );
}

function leavesOf(type: ColumnType): number {
  if (typeof type === 'string') return 1;
  if (type.kind === 'array') return leavesOf(type.element);
  if (type.kind === 'map') return leavesOf(type.key) + leavesOf(type.value);
  return type.fields.reduce((sum, field) => sum + leavesOf(field.type), 0);
}
