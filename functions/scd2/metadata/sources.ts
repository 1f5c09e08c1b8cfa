import { dtypeOf, type FlatDefinition } from '../../../layers/job/index.ts';
import { nameMatch, Refusal } from '../../../layers/options/index.ts';
import { parseTime } from '../../../layers/spark-sql/translate.ts';
import { sql } from '../../../layers/sql/index.ts';
import type { EventSource, Mapping, Transform } from '../settings.ts';
import { canGive } from '../transforms.ts';
import { fallbackOf } from './defaults.ts';
import { columnNamed } from './definition.ts';
import type { Metadata, Refuse } from './format.ts';

export function sourcesIn(
  metadata: Metadata,
  { columns, ignoresNulls, truncates }: FlatDefinition,
  refuse: Refuse,
): EventSource[] {
  const transformOf = transformsIn(metadata, refuse);
  const schema = Object.values(metadata.target_schema.columns);
  const sources = Object.entries(metadata.sources);

  return sources.map(([name, { table_name: table, files, columns: order, column_mapping }]) => {
    const duplicate = sources.find(([other, its]) => {
      const isShared = files && its.files && files !== its.files;
      return other !== name && nameMatch(its.table_name, table) === 'exact' && !isShared;
    });
    if (duplicate) {
      const why = `The source ${duplicate[0]} would read the files of ${table} too.`;
      refuse(`sources.${name}.table_name`, `${why} To share a folder, give each its own "files".`);
    }
    const keyOf = (column: string) => `sources.${name}.column_mapping.${column}`;
    const given = Object.entries(column_mapping).map(([column, mapping]) => {
      return { ...mapping, key: keyOf(column), column: columnNamed(columns, column, keyOf(column), refuse) };
    });
    if (!given.some(({ source_col }) => source_col))
      refuse(`sources.${name}.column_mapping`, 'No source_col is given.');

    const mappings = columns.map((column, n): Mapping => {
      const [mapping, twice] = given.filter((each) => each.column === column);
      if (twice) refuse(twice.key, 'It is listed twice.');
      const key = mapping?.key ?? keyOf(column.name);
      const transform = mapping?.transform ? transformOf(mapping.transform) : undefined;
      if (transform && !canGive(transform, column.type)) {
        refuse(`${key}.transform`, `${transform.kind} cannot give a ${dtypeOf(column.type)}.`);
      }
      const from = mapping?.source_col ?? undefined;
      // In a partial update, a default or a demand for a value would take the place of the earlier value.
      const mayBeLeftOut = ignoresNulls && from !== undefined && ['tracked', 'untracked'].includes(column.role);
      const text = mayBeLeftOut ? undefined : (mapping?.default ?? undefined);
      const fallback = text === undefined ? text : fallbackOf(text, column.type, transform, `${key}.default`, refuse);
      const nullable =
        (mayBeLeftOut || schema[n]?.nullable !== false) && column.role !== 'key' && column.role !== 'sequence';
      if (!nullable && from === undefined && fallback === undefined) {
        refuse(key, `${column.name} cannot be null, so it needs a source_col or a default.`);
      }
      const mayBeAbsent = truncates && column.role !== 'sequence' && !nullable;
      return { column, nullable, from, transform, fallback, ...(mayBeAbsent && { mayBeAbsent }) };
    });
    return { name, table, ...(files && { files }), ...(order && { columns: order }), mappings };
  });
}

function transformsIn({ transforms }: Metadata, refuse: Refuse): (kind: Transform['kind']) => Transform {
  const withFormats = (kind: 'to_date' | 'to_timestamp'): Transform => {
    const formats = transforms[kind]?.formats ?? [];
    for (const [n, format] of formats.entries()) {
      try {
        parseTime(sql`NULL`, format);
      } catch (error) {
        if (error instanceof Refusal) refuse(`transforms.${kind}.formats.${n}`, `${error.message}.`);
        throw error;
      }
    }
    return { kind, formats };
  };
  const spellings = (values: string[] = []) => values.map((value) => value.trim().toLowerCase());
  const trueValues = spellings(transforms.cast_boolean?.true_values);
  const falseValues = spellings(transforms.cast_boolean?.false_values);
  const both = trueValues.find((value) => falseValues.includes(value));
  if (both !== undefined) refuse('transforms.cast_boolean', `${both} is listed as true and as false.`);

  const times = { to_date: withFormats('to_date'), to_timestamp: withFormats('to_timestamp') };
  return (kind) => {
    if (kind === 'to_date' || kind === 'to_timestamp') return times[kind];
    return kind === 'cast_boolean' ? { kind, trueValues, falseValues } : { kind };
  };
}
