import { stagedName } from '../../queries/query.ts';
import { sparkFieldsOf } from '../../spark-sql/column-types.ts';
import { sameName } from '../../spark-sql/resolve/names.ts';
import { name, sql } from '../../sql/index.ts';
import { parquetRows } from '../old-table/parquet-rows.ts';
import type { FileFormat } from './file-source.ts';

export const parquetFiles: FileFormat<null> = {
  name: 'Parquet',
  isTyped: true,
  look: async () => null,
  fieldsOf: async (found, layouts) => sparkFieldsOf((await parquetRows.merge(found, layouts)).columns),

  /** A column that a schema leaves out is not read, as in Spark. */
  async read(run, chunk, _source, fields) {
    const { columns } = await parquetRows.merge(
      [],
      chunk.parts.map(({ layout }) => layout),
    );
    const own = sparkFieldsOf(columns);
    return {
      rows: sql`SELECT *, 0 AS clues, '' AS remarks FROM (${await parquetRows.read(run, chunk, columns)})`,
      values: fields.map((field) => {
        const n = own.findIndex((each) => sameName(each.name, field.name));
        return { value: n < 0 ? sql`NULL` : name(stagedName(n)), type: own[n]?.type ?? 'void' };
      }),
      lost: sql`CAST(NULL AS varchar)`,
      misfit: sql`NULL`,
    };
  },
};
