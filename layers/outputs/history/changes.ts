import { columnsIn, dtypeOf, type FlatDefinition, type Role } from './definition.ts';

/** The metadata's definition, with the columns and sources that only stored events still have. */
export function continuing(stored: FlatDefinition, given: FlatDefinition): FlatDefinition {
  const retired = stored.columns.filter(({ name }) => !given.columns.some((column) => column.name === name));
  const sources = [...given.sources];
  for (const [n, source] of stored.sources.entries()) {
    if (!sources.includes(source)) sources.splice(sources.indexOf(stored.sources[n - 1] ?? '') + 1, 0, source);
  }
  const retiredSnapshots = stored.snapshots?.filter((source) => !given.sources.includes(source)) ?? [];
  return {
    ...given,
    ...(retiredSnapshots.length > 0 && { snapshots: [...(given.snapshots ?? []), ...retiredSnapshots] }),
    ...(stored.truncates && { truncates: true }),
    columns: [...given.columns, ...retired.map((column) => ({ ...column, role: 'logged' as const }))],
    sources,
    ...(stored.lastWins && { lastWins: true }),
  };
}

/** The changes under which the stored events would have made another history, in words. */
export function changesOfMeaning(stored: FlatDefinition, next: FlatDefinition): string[] {
  const names = (definition: FlatDefinition, role: Role) =>
    columnsIn(definition, role)
      .map(({ name }) => name)
      .sort();
  // A new column is null in every stored event, so tracking it changes no version.
  const isKnown = (name: string) => stored.columns.some((column) => column.name === name);

  const aspects: [string, (definition: FlatDefinition) => unknown][] = [
    ['target.keys', (definition) => names(definition, 'key')],
    ['target.sequence_by', (definition) => [...names(definition, 'sequence'), ...(definition.tieBreakers ?? [])]],
    ['target.ignore_null_updates', ({ ignoresNulls = false }) => ignoresNulls],
    ['target.scd_type', ({ scdType }) => scdType],
    ['target.delete_condition', ({ deleteCondition }) => deleteCondition],
    [
      'the tracked columns',
      (definition) => stored.scdType === next.scdType && names(definition, 'tracked').filter(isKnown),
    ],
    ['the snapshots', ({ snapshots = [] }) => stored.sources.filter((source) => snapshots.includes(source))],
    ['the order of sources', ({ sources }) => sources.filter((source) => stored.sources.includes(source))],
    ...stored.columns.map(({ name, type }): (typeof aspects)[number] => [
      `the dtype of ${name}`,
      ({ columns }) => dtypeOf(columns.find((column) => column.name === name)?.type ?? type),
    ]),
  ];
  return aspects.flatMap(([aspect, read]) => {
    const [before, after] = [stored, next].map((definition) => [read(definition)].flat().join(', ') || 'none');
    return before === after ? [] : `${aspect} from (${before}) to (${after})`;
  });
}
