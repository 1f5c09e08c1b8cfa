import { InputError } from '../../base/errors.ts';
import { conversions, evolved } from '../../core/tables/evolution.ts';
import type { Layout } from '../../intake/chunk.ts';
import { readParquetParts } from '../../intake/read/read-records.ts';
import { textOf } from '../../intake/transcript/field-column.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, type Column, type ColumnType, cast, glueType, sql, unionAll } from '../../sql/index.ts';
import type { OldRows } from './old-rows.ts';

const inLowerCase = (columns: Column[]): Column[] =>
  columns.map(({ name, type }) => ({ name: name.toLowerCase(), type: withLowerCaseFields(type) }));

function withLowerCaseFields(type: ColumnType): ColumnType {
  if (typeof type === 'string') return type;
  if (type.kind === 'array') return { ...type, element: withLowerCaseFields(type.element) };
  if (type.kind === 'map')
    return { ...type, key: withLowerCaseFields(type.key), value: withLowerCaseFields(type.value) };
  return { ...type, fields: inLowerCase(type.fields) };
}

const columnsIn = (layout: Layout) => inLowerCase((layout.format === 'parquet' && layout.columns) || []);

/** Parquet and Delta state their types. Files may differ as far as an upsert's columns may. */
export const parquetRows: OldRows<null, Column[]> = {
  name: 'Parquet',
  look: async () => null,

  async merge(_, layouts) {
    let columns: Column[] = [];
    for (const layout of layouts) {
      columns = await evolved(columns, columnsIn(layout), (path, one, other) => {
        const column = path.map((step) => step ?? '[]').join('.');
        throw new InputError(`The files have ${column} as ${glueType(one)} and as ${glueType(other)}.`);
      });
    }
    return { columns, schema: columns };
  },

  async read(run, chunk, columns) {
    const byPlace = (own: Column[]) =>
      own.map((column) => ({ ...column, name: stagedName(columns.findIndex(({ name }) => name === column.name)) }));
    const parts = chunk.parts.map(async (part, partNumber) => {
      const own = byPlace(columnsIn(part.layout));
      return sql`
        SELECT record_no, ${partNumber} AS part_no, line_no, NULL AS reject_reason,
          ${conversions(own, byPlace(columns))}
        FROM (
          SELECT record_no, line_no, ${aliased(own.map((column, n) => [column.name, cast(textOf(n), column.type)]))}
          FROM (${await readParquetParts(run, { ...chunk, parts: [part] })})
        )`;
    });
    return unionAll(await Promise.all(parts));
  },
};
