import { dtypeOf, type FlatColumn, type FlatDefinition } from '../../../layers/job/index.ts';
import { columnsReadBy } from '../../../layers/job/steps.ts';
import type { Metadata, Refuse } from './format.ts';

type SchemaColumn = Omit<FlatColumn, 'role'>;

/** The names that the history and the event log give to columns of their own. */
const RESERVED = /^(__start_at|__end_at|millrace_.*|.*__micros)$/;
const SEQUENCE_TYPES = ['timestamp', 'date', 'int', 'bigint'];

export function definitionIn(metadata: Metadata, refuse: Refuse): FlatDefinition {
  const { target } = metadata;
  const columns = schemaIn(metadata, refuse);
  const known = (key: string, names?: string[] | null) =>
    (names ?? []).map((name) => columnNamed(columns, name, `target.${key}`, refuse).name);
  const keys = known('keys', target.keys);
  const excepted = known('except_columns', target.except_columns);
  const untracked = known('track_history_except_columns', target.track_history_except_columns);
  const order = known('sequence_by', [target.sequence_by].flat());
  const [first = '', ...tieBreakers] = order;
  const sequence = columnNamed(columns, first, 'target.sequence_by', refuse);

  if (!SEQUENCE_TYPES.includes(sequence.type)) {
    refuse(
      'target.sequence_by',
      `${sequence.name} is a ${dtypeOf(sequence.type)}, not a TIMESTAMP, DATE, INT or LONG.`,
    );
  }
  for (const [n, name] of order.entries()) {
    if (keys.includes(name)) refuse('target.sequence_by', `${name} is also a key.`);
    if (order.indexOf(name) < n) refuse('target.sequence_by', `${name} is listed twice.`);
  }
  const lostKey = keys.find((key) => excepted.includes(key));
  if (lostKey) refuse('target.except_columns', `${lostKey} is a key, so it must be stored.`);

  const scdType = Number(target.scd_type) === 1 ? 1 : 2;
  const deleteCondition = target.delete_condition || undefined;
  const flags = (['delete_condition', 'truncate_condition'] as const).flatMap((key) =>
    target[key] ? columnsReadBy(target[key], columns, (why) => refuse(`target.${key}`, why)) : [],
  );
  const snapshots = Object.entries(metadata.sources).flatMap(([name, { snapshot }]) => (snapshot ? name : []));
  // A column takes the first role that names it.
  const roles: [FlatColumn['role'], string[]][] = [
    ['key', keys],
    ['sequence', [sequence.name]],
    ['logged', [...excepted, ...tieBreakers]],
    ['untracked', untracked],
    ['logged', flags],
  ];
  const roleOf = (name: string) =>
    roles.find(([, names]) => names.includes(name))?.[0] ?? (scdType === 2 ? 'tracked' : 'untracked');

  return {
    scdType,
    columns: columns.map((column) => ({ ...column, role: roleOf(column.name) })),
    deleteCondition,
    sources: Object.keys(metadata.sources),
    ...(target.truncate_condition && { truncates: true }),
    ...(snapshots.length > 0 && { snapshots }),
    ...(tieBreakers.length > 0 && { tieBreakers }),
    ...(target.ignore_null_updates && { ignoresNulls: true }),
    ...(target.ties === 'last' && { lastWins: true }),
  };
}

export function columnNamed<T extends SchemaColumn>(columns: T[], name: string, key: string, refuse: Refuse): T {
  const found = columns.find((column) => column.name === name.toLowerCase());
  return found ?? refuse(key, `target_schema has no column ${name}. It has ${columns.map((c) => c.name).join(', ')}.`);
}

function schemaIn({ target_schema }: Metadata, refuse: Refuse): SchemaColumn[] {
  const seen = new Set<string>();
  return Object.entries(target_schema.columns).map(([given, { dtype }]) => {
    const name = given.toLowerCase();
    const key = `target_schema.columns.${given}`;
    if (RESERVED.test(name)) refuse(key, 'Millrace uses this name itself. Map the source column to another.');
    if (seen.has(name)) refuse(key, 'It is listed twice. Letter case does not tell columns apart.');
    seen.add(name);
    return { name, type: dtype };
  });
}
