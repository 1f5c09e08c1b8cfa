import { isBlank } from '../../layers/intake/values/text.ts';
import type { Source } from '../../layers/job/index.ts';
import { type SourceColumn, type TableSource, withDerived } from '../../layers/job/index.ts';
import {
  type Chunk,
  type Counters,
  isUnreadable,
  type Run,
  readTable,
  type Staging,
  stageChanges,
} from '../../layers/job/steps.ts';
import { readingSettingsOf } from '../../layers/options/index.ts';
import { prepareEngine } from '../../layers/spark-sql/translate.ts';
import { cast, firstOf, name, type Sql, sql } from '../../layers/sql/index.ts';
import { deleteFieldsOf, fieldCounter, recordsCounter } from './delete-fields.ts';
import type { EventSource, Mapping, Scd2Settings } from './settings.ts';
import { converterOf } from './transforms.ts';

/** As messages name where a value comes from. */
const placeOf = (from: string | string[]) => [from].flat().join(' or ');

const isDerived = (from: Mapping['from']) => Array.isArray(from) || from?.includes('.');

/** For a key that is mapped from the row both after and before an update, as `["after.id", "before.id"]`. */
function keyImagesOf({ column, from }: Mapping): { after: string; before: string } | undefined {
  const places = column.role === 'key' && Array.isArray(from) ? from : [];
  const asBefore = (place: string) => place.toLowerCase().replace(/(?<![a-z])after(?![a-z])/, 'before');
  for (const after of places) {
    const before = places.find(
      (place) => place.toLowerCase() !== after.toLowerCase() && place.toLowerCase() === asBefore(after),
    );
    if (before) return { after, before };
  }
  return undefined;
}

/** What the reader calls a source. */
const readAs = ({ table, files }: EventSource) => (files ? `${table}/${files}` : table);

/** `watched` are the positions of the columns for which `has_N` is to say whether a record has the field. */
export function asTable(source: EventSource, watched: number[] = []): Source & TableSource {
  const { table, files, columns, mappings } = source;
  const read = mappings.flatMap((mapping, n): { column: SourceColumn; from: string | string[] }[] => {
    const { column: target, from, transform, nullable, fallback } = mapping;
    if (from === undefined) return [];
    const column: SourceColumn = {
      name: placeOf(from),
      type: target.type,
      required: !nullable && fallback === undefined,
      optional: fallback !== undefined || (mapping.mayBeAbsent && 'in JSON'),
      isKey: target.role === 'key',
      alias: `read_${n}`,
      presenceAs: watched.includes(n) ? `has_${n}` : undefined,
      converter: transform && ((usual) => converterOf(transform, target, usual)),
    };
    const images = keyImagesOf(mapping);
    if (!images) return [{ column, from }];
    const former = { ...column, name: images.before, alias: `former_${n}`, optional: true, presenceAs: undefined };
    return [
      { column, from: [...new Set([images.after, ...[from].flat()])] },
      { column: former, from: [images.before] },
    ];
  });
  const own = read.flatMap(({ column, from }) => (isDerived(from) ? [] : column));
  const derived = read.flatMap(({ column, from }) => (isDerived(from) ? { ...column, from: [from].flat() } : []));
  return {
    ...withDerived({ kind: 'table', name: readAs(source), columns: own }, derived),
    ...(files && { files, aliases: [table] }),
    ...(columns && { reading: { columns } }),
  };
}

const eventsCounter = ({ name }: EventSource) => `events ${name}`;
const valuesCounter = ({ name }: EventSource, column: number) => `values ${column} ${name}`;

export async function stageEvents(run: Run<Scd2Settings>, chunk: Chunk): Promise<Staging> {
  const source = run.settings.sources.find((each) => readAs(each) === chunk.source);
  if (!source) throw new TypeError(`There is no source ${chunk.source}.`);

  // A transform's date pattern may call a script.
  if (source.mappings.some(({ transform }) => transform)) await prepareEngine(run.engine);
  const watched = deleteFieldsOf(run.settings, source);
  const formerKeys = source.mappings.flatMap((mapping, n): [number, Sql][] => {
    const value = name(`former_${n}`);
    if (!keyImagesOf(mapping)) return [];
    return [[n, mapping.column.type === 'text' ? sql`CASE WHEN NOT ${isBlank(value)} THEN ${value} END` : value]];
  });
  const table = asTable(source, watched);
  // A value that does not convert is still a value, and its reject says what is wrong with it.
  const hasValue = (n: number) => sql`(${name(`read_${n}`)} IS NOT NULL OR ${isUnreadable(table, `read_${n}`)})`;
  const derived = source.mappings.flatMap(({ from }, n) => (isDerived(from) ? n : []));
  return stageChanges(run, chunk, {
    source: source.name,
    rows: await readTable(run, chunk, table),
    values: source.mappings.map(mappedValue),
    formerKeys: new Map(formerKeys),
    fault: (...given) => missingValue(source, ...given),
    counters: (isDelete) =>
      Object.fromEntries([
        [recordsCounter(source), sql`NOT is_garbled`],
        [eventsCounter(source), sql`NOT ${isDelete}`],
        ...watched.map((n) => [fieldCounter(source, n), name(`has_${n}`)]),
        ...derived.map((n) => [valuesCounter(source, n), hasValue(n)]),
      ]),
  });
}

function mappedValue({ column, from, fallback }: Mapping, n: number): Sql {
  const otherwise = cast(fallback ?? null, column.type);
  if (from === undefined) return otherwise;
  return fallback === undefined ? name(`read_${n}`) : sql`coalesce(${name(`read_${n}`)}, ${otherwise})`;
}

/** A delete needs only its key and sequence, and a truncate only its sequence. A key of nothing but spaces is none. */
function missingValue({ table, mappings }: EventSource, values: Sql[], isDelete: Sql, isTruncate: Sql): Sql {
  const faults = mappings.flatMap(({ column: { role, type }, nullable, from }, n) => {
    const value = values[n];
    if (nullable || from === undefined || !value) return [];
    const isMissing = type === 'text' ? isBlank(value) : sql`${value} IS NULL`;
    const ofOthers = role === 'sequence' ? isMissing : sql`${value} IS NULL AND NOT ${isDelete}`;
    const when = role === 'key' ? sql`${isMissing} AND NOT ${isTruncate}` : ofOthers;
    return { when, value: `${table}.${placeOf(from)} is null` };
  });
  return firstOf(faults);
}

/** No header shows that a path is misspelt. */
export function warnOfEmptyPaths({ settings, stats }: Run<Scd2Settings>, counters: Counters): void {
  for (const source of settings.sources.filter((each) => counters[eventsCounter(each)])) {
    const empty = source.mappings.flatMap(({ from }, n) =>
      from && isDerived(from) && !counters[valuesCounter(source, n)] ? placeOf(from) : [],
    );
    if (empty.length > 0)
      stats.warnings.push(
        `No event of ${source.table} has a value at ${empty.join(', nor at ')}, so that is null in all.`,
      );
  }
}

/** New reading settings can change a file's keys and sequences, so its old events must be removed first. */
export function readingOfKeys(settings: Scd2Settings, table: string): unknown {
  const { mappings = [], columns } = settings.sources.find((source) => readAs(source) === table) ?? {};
  const deciding = mappings.filter(
    ({ column: { name, role } }) =>
      role === 'key' || role === 'sequence' || settings.definition.tieBreakers?.includes(name),
  );
  const ways = deciding.map(({ from, transform, fallback }) => JSON.stringify([from, transform, fallback]));
  return [readingSettingsOf({ ...settings, ...(columns && { columns }) }), ways.sort()];
}
