import { InputError } from '../../base/errors.ts';
import { counted } from '../../base/plurals.ts';
import { fitsText } from '../../core/tables/evolution.ts';
import { fullName, type Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import type { QueryShape } from '../../queries/translate.ts';
import { castTo } from '../../spark-sql/casts/cast.ts';
import { sparkTypeOf } from '../../spark-sql/column-types.ts';
import { prepareEngine } from '../../spark-sql/translate.ts';
import {
  aliased,
  type Column,
  duckdbDialect,
  glueType,
  name,
  type ScalarType,
  type Sql,
  sql,
  verbatim,
} from '../../sql/index.ts';

/* Stored text gets a type by Spark's cast, as new values do. Only DuckDB has that, so the table passes through it. */

interface Retyped {
  name: string;
  type: ScalarType;
}

/** The columns that are stored as text and come with a type, if they are the watermark or the user has cast them. */
function columnsToRetype({ upsert, casts, table }: QueryShape, stored: Column[]): Retyped[] {
  return table.columns.flatMap(({ name, type }) => {
    if (typeof type !== 'string' || type === 'text') return [];
    if (stored.find((column) => column.name === name)?.type !== 'text') return [];
    const isCast = type === 'timestamp' || casts.includes(name);
    return name === upsert?.watermark || (isCast && !fitsText(type)) ? { name, type } : [];
  });
}

/** Stages the stored rows with their new types, and gives them as a table. Nothing if no column is to change. */
export async function retypeStored(run: Run, output: QueryShape, stored: Column[]): Promise<Table | undefined> {
  const { warehouse, work, engine } = run;
  const changed = columnsToRetype(output, stored);
  if (changed.length === 0) return undefined;
  const columns = stored.map((column) => changed.find(({ name }) => name === column.name) ?? column);
  const retyped = { name: `stored_${output.staged.name}`, columns };
  const rows = sql`SELECT * FROM ${warehouse.table(output.table)}`;
  const files = await warehouse.export(rows, work.exportOf({ ...retyped, columns: stored }));

  await prepareEngine(engine);
  for (const [index, key] of files.entries()) {
    const file = await readFiles(run, [key]);
    for (const column of changed) await checkConverts(run, output.table, column, file);
    const values = aliased(changed.map((column) => [column.name, converted(column)]));
    await writeChunkFile(run, work.dataset(retyped), index, sql`SELECT * REPLACE (${values}) FROM ${file}`);
  }
  return retyped;
}

function converted(column: Retyped): Sql {
  const text = { sql: name(column.name).render(duckdbDialect), type: 'string' } as const;
  return verbatim(castTo(text, sparkTypeOf(column.type)).sql);
}

/** A new value that does not convert becomes null with a warning. A stored one would be lost for good. */
async function checkConverts({ engine }: Run, table: Table, column: Retyped, file: Sql): Promise<void> {
  const [lost] = await engine.rows(sql`
    SELECT count(*) AS total
    FROM ${file}
    WHERE trim(${name(column.name)}) <> '' AND ${converted(column)} IS NULL`);
  if (!Number(lost?.total)) return;
  throw new InputError(
    `${fullName(table)}.${column.name} is stored as string, and at least ${counted(Number(lost?.total), 'value')} of ` +
      `it cannot become ${glueType(column.type)}. Leave it a string, or load the table anew with --incremental n.`,
  );
}
