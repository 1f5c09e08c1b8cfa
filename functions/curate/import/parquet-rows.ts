import { InputError } from '../../../layers/base/errors.ts';
import type { Layout } from '../../../layers/intake/chunk.ts';
import { readParquetParts } from '../../../layers/intake/read/read-records.ts';
import { textOf } from '../../../layers/intake/transcript/field-column.ts';
import type { Column, ColumnType } from '../../../layers/sql/columns.ts';
import { glueType } from '../../../layers/sql/dialect.ts';
import { aliased, cast, sql, unionAll } from '../../../layers/sql/sql.ts';
import { conversions, evolved } from '../evolution.ts';
import { stagedName } from '../flatten.ts';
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

  async settle(_, layouts) {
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
