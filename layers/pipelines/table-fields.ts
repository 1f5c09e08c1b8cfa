import type { HistoryColumn, HistoryDefinition } from '../outputs/history/definition.ts';
import { commonType } from '../spark-sql/coercion.ts';
import { columnTypeOf, sparkTypeOf } from '../spark-sql/column-types.ts';
import { refuse } from '../spark-sql/refusal.ts';
import { sameName } from '../spark-sql/resolve/names.ts';
import {
  arrayOf,
  type Field,
  isArray,
  isNested,
  isNumeric,
  isStruct,
  sparkName,
  type Type,
  withScalarTypes,
} from '../spark-sql/types.ts';
import { type Column, glueType } from '../sql/index.ts';
import { CHANGE_COLUMNS, type Flow, type PipelineTable } from './pipeline.ts';

/* The columns of a pipeline's table follow from its flows' and from those that it has already. */

/** A table's columns, with the types that queries see. A history also has its definition. */
export interface TableShape {
  fields: Field[];
  definition?: HistoryDefinition;
}

export const storedColumns = (fields: Field[]): Column[] =>
  fields.map(({ name, type }) => ({ name: name.toLowerCase(), type: columnTypeOf(type) }));

const isStoredAlike = (a: Type, b: Type) => glueType(columnTypeOf(a)) === glueType(columnTypeOf(b));

/** A bare NULL is stored as a string. */
const settled = (fields: Field[]) =>
  fields.map(({ name, type }) => ({
    name,
    type: withScalarTypes(type, (scalar) => (scalar === 'void' ? 'string' : scalar)),
  }));

/** The fields of both. `resolve` gives the type of one whose types differ. */
function merged(
  first: Field[],
  second: Field[],
  resolve: (path: string, a: Type, b: Type) => Type,
  above = '',
): Field[] {
  function mergedType(path: string, a: Type, b: Type): Type {
    if (a === 'void' || b === 'void') return a === 'void' ? b : a;
    if (isStruct(a) && isStruct(b)) return { kind: 'struct', fields: merged(a.fields, b.fields, resolve, `${path}.`) };
    if (isArray(a) && isArray(b)) return arrayOf(mergedType(path, a.element, b.element));
    return isStoredAlike(a, b) && !(isNumeric(a) && isNumeric(b)) ? a : resolve(path, a, b);
  }
  const find = (fields: Field[], name: string) => fields.find((field) => sameName(field.name, name));
  return [
    ...first.map(({ name, type }) => ({
      name,
      type: mergedType(above + name, type, find(second, name)?.type ?? 'void'),
    })),
    ...second.filter(({ name }) => !find(first, name)),
  ];
}

/** The wider of two numbers, if it holds all values of the other. */
function widerNumber(a: Type, b: Type): Type | undefined {
  const isExact = (type: Type) => isNumeric(type) && type !== 'float' && type !== 'double';
  if (!isNumeric(a) || !isNumeric(b)) return undefined;
  const wider = commonType([a, b]);
  const holds = (type: Type) =>
    isExact(wider) || !isExact(type) || ['tinyint', 'smallint', 'int'].includes(sparkName(type));
  return holds(a) && holds(b) ? wider : undefined;
}

function fieldsOfFlows(table: PipelineTable, results: Field[][], stored: Field[] | undefined): Field[] {
  const ofFlows = results.reduce(
    (all, own) =>
      merged(
        all,
        own,
        (path, a, b) =>
          widerNumber(a, b) ??
          refuse(`Its flows give ${path} as ${sparkName(a)} and as ${sparkName(b)}. Cast one of them`),
      ),
    [],
  );
  if (!stored) return ofFlows;
  return merged(stored, ofFlows, (path, before, now) => {
    // A run may have only some of a table's flows, and so a narrower type than all have together.
    const wider = widerNumber(before, now);
    if (wider && isStoredAlike(wider, before) && (table.flows.length > 1 || isStoredAlike(now, before))) return wider;
    return refuse(`${path} is stored as ${sparkName(before)}, but is now ${sparkName(now)}. ${REFRESH}`);
  });
}

const REFRESH = 'To make the table anew, run it with --full-refresh';

/**
 * The shape that a table has after a run. `results` are the fields of its flows, and `stored` is its shape so far,
 * unless it is written anew. Throws a `Refusal` if they do not go together.
 */
export function shapeOfTable(table: PipelineTable, results: Field[][], stored: TableShape | undefined): TableShape {
  const changes = table.flows[0]?.changes;
  const declared = table.columns.flatMap(({ name, type }) => (type ? { name, type } : []));
  if (!changes)
    return { fields: settled(fieldsOfFlows(table, results.length > 0 ? results : [declared], stored?.fields)) };

  const { sequence, deletes, truncates } = CHANGE_COLUMNS;
  const events = results.map((fields) => fields.filter(({ name }) => name !== deletes && name !== truncates));
  const period = stored?.definition?.scdType === 2 ? 2 : 0;
  const storedSequence = stored?.definition?.columns.filter(({ role }) => role === 'sequence') ?? [];
  const before = stored && [
    ...stored.fields.slice(0, stored.fields.length - period),
    ...storedSequence.map(({ name, type }) => ({ name, type: sparkTypeOf(type) })),
  ];
  const all = settled(fieldsOfFlows(table, events, before));
  const own = all.filter(({ name }) => name !== sequence);
  const type = all.find(({ name }) => name === sequence)?.type ?? 'void';
  const definition = definitionOf(table, changes, own, type);
  if (stored?.definition) checkMeaning(stored.definition, definition);
  const ends = changes.scdType === 2 ? ['__START_AT', '__END_AT'].map((name) => ({ name, type })) : [];
  return { fields: [...own, ...ends], definition };
}

function definitionOf(
  table: PipelineTable,
  changes: Required<Flow>['changes'],
  fields: Field[],
  sequence: Type,
): HistoryDefinition {
  const { keys, tracked, scdType, ignoresNulls } = changes;
  const isAmong = (names: string[], name: string) => names.some((each) => sameName(each, name));
  const names = fields.map(({ name }) => name);
  const unknown = [...keys, ...(tracked?.names ?? [])].find((name) => !isAmong(names, name));
  if (unknown) refuse(`AUTO CDC names ${unknown}, which is none of the columns that it stores`);
  const reserved = names.find((name) => /^(__start_at|__end_at|millrace_.*)$/i.test(name));
  if (reserved) refuse(`AUTO CDC needs the name ${reserved} itself. Leave that column out with COLUMNS * EXCEPT`);
  if (fields.some(({ name, type }) => isAmong(keys, name) && isNested(type)))
    refuse('A key cannot be an array, a map or a struct');
  if (isStruct(sequence) ? sequence.fields.some(({ type }) => isNested(type)) : isNested(sequence))
    refuse('SEQUENCE BY takes one value, or a struct of values that are not nested');
  const partial = ignoresNulls && fields.find(({ type }) => isStruct(type));
  if (partial) refuse(`IGNORE NULL UPDATES is not supported for the fields of a struct, such as ${partial.name}`);

  const isTracked = (name: string) => !tracked || isAmong(tracked.names, name) !== tracked.isExcept;
  const columns = storedColumns(fields).map(
    (column): HistoryColumn => ({
      ...column,
      role: isAmong(keys, column.name) ? 'key' : isTracked(column.name) ? 'tracked' : 'untracked',
    }),
  );
  return {
    scdType,
    columns: [{ name: CHANGE_COLUMNS.sequence, type: columnTypeOf(sequence), role: 'sequence' }, ...columns],
    ignoresNulls,
    sources: table.flows.map(({ name }) => name),
  };
}

/** The stored events would have made another history under other keys or rules. */
function checkMeaning(stored: HistoryDefinition, next: HistoryDefinition): void {
  const roleOf = (name: string) => stored.columns.find((column) => column.name === name)?.role;
  const changed = next.columns.find(({ name, role }) => (roleOf(name) ?? (role === 'key' ? undefined : role)) !== role);
  if (changed) refuse(`AUTO CDC now treats ${changed.name} otherwise, as a key or in TRACK HISTORY ON. ${REFRESH}`);
  if (stored.scdType !== next.scdType || Boolean(stored.ignoresNulls) !== Boolean(next.ignoresNulls))
    refuse(`The SCD type or IGNORE NULL UPDATES has changed. ${REFRESH}`);
}
