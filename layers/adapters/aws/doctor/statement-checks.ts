import { MillraceError } from '../../../base/errors.ts';
import { getJson } from '../../../core/ports/json-objects.ts';
import { countIn } from '../../../core/ports/warehouse.ts';
import type { Table } from '../../../core/tables/table.ts';
import { writeParquet } from '../../../duckdb/files.ts';
import { type ColumnType, cast, columns, conformed, join, type Sql, sql } from '../../../sql/index.ts';
import type { Bench, Check } from './check.ts';

/* Each kind of statement that Millrace sends, made by the code that a run uses, on a table of two or three rows. */

const listOf = (field: string): ColumnType => ({
  kind: 'array',
  element: { kind: 'struct', fields: columns({ [field]: 'text', amount: 'int' }) },
});
const LINES = listOf('item');
const OWN = columns({ id: 'int', lines: LINES });

const tableOf = ({ table }: Bench): Table => ({ name: table, columns: [...OWN, ...columns({ run_id: 'text' })] });

/** The row with id 1 has an empty list. */
function rowsWith(...ids: number[]): Sql {
  const lines = (id: number) => cast(id === 1 ? sql`ARRAY[]` : sql`ARRAY[ROW('a', ${id})]`, LINES);
  return sql`SELECT * FROM (VALUES ${join(ids.map((id) => sql`(${id}, ${lines(id)})`))}) AS given (id, lines)`;
}

async function expectRows({ warehouse }: Bench, from: Sql, expected: number): Promise<void> {
  const found = await countIn(warehouse, sql`SELECT * FROM ${from} AS tried`);
  if (found !== expected)
    throw new MillraceError(`The statement succeeded, but left ${found} rows and not ${expected}.`);
}

const IF_DENIED =
  'If access was denied, look for a service control policy, Lake Formation or an encrypted catalog (catalogKmsKeyArn).';
const OURS = 'Any other message means that Athena does not take a statement as Millrace writes it: please report it.';
const advice = `${IF_DENIED} ${OURS}`;

const create: Check = {
  name: 'CREATE TABLE with nested columns',
  advice,
  try: (bench) => bench.warehouse.ensure(tableOf(bench)),
};

const insert: Check = {
  name: 'INSERT',
  advice,
  needs: create,
  async try(bench) {
    const { warehouse, store } = bench;
    await warehouse.append(tableOf(bench), rowsWith(1, 2));
    await store.create('version.json', JSON.stringify(await warehouse.version(tableOf(bench))));
  },
};

const merge: Check = {
  name: 'MERGE',
  advice,
  needs: insert,
  async try(bench) {
    const rows = sql`SELECT *, 'merged' AS run_id FROM (${rowsWith(2, 3)}) AS merged`;
    await bench.warehouse.upsert(tableOf(bench), rows, ['id']);
    await expectRows(bench, bench.warehouse.table(tableOf(bench)), 3);
  },
};

const remove: Check = {
  name: 'DELETE',
  advice,
  needs: insert,
  try: (bench) => bench.warehouse.remove(tableOf(bench), sql`id = 3`),
};

const unload: Check = {
  name: 'UNLOAD',
  advice,
  async try({ warehouse }) {
    const files = await warehouse.export(rowsWith(1, 2), { name: 'all', columns: OWN, folder: 'all/' });
    const parts = await warehouse.export(
      rowsWith(2, 3),
      { name: 'parts', columns: OWN, folder: 'parts/' },
      sql`id % 2`,
    );
    if (files.length === 0 || parts.length < 2)
      throw new MillraceError('The statement succeeded, but files are missing.');
  },
};

const readStaged: Check = {
  name: 'a query on Parquet that DuckDB has staged',
  advice: `${IF_DENIED} If DuckDB did not load, deploy again after npm install.`,
  async try(bench) {
    const { engine, scratch, store, warehouse } = bench;
    const path = scratch.file('parquet');
    await engine.run(writeParquet(conformed(rowsWith(1, 2), OWN), path));
    await store.moveIn('staged/0.parquet', path);
    const staged = await warehouse.staged({ name: 'staged', columns: OWN, folder: 'staged/' });
    await expectRows(bench, sql`(SELECT * FROM ${staged} AS staged WHERE cardinality(lines) = 1)`, 1);
  },
};

const changeColumns: Check = {
  name: 'a change of columns',
  advice,
  needs: insert,
  async try(bench) {
    const changed = { name: bench.table, columns: columns({ id: 'double' }) };
    await bench.warehouse.replace(changed, sql`SELECT id FROM ${bench.warehouse.table(changed)} WHERE id = 1`);
  },
};

const restore: Check = {
  name: 'a restore',
  advice,
  needs: insert,
  async try(bench) {
    const { warehouse, store } = bench;
    await warehouse.restore(tableOf(bench), (await getJson<string>(store, 'version.json')) ?? null);
    await expectRows(bench, sql`(SELECT lines FROM ${warehouse.table(tableOf(bench))} WHERE run_id <> 'merged')`, 2);
  },
};

const filePaths: Check = {
  name: 'the hidden column "$path"',
  advice: `Millrace needs it to find the new rows of a Glue table. ${advice}`,
  needs: insert,
  async try(bench) {
    const rows = bench.warehouse.table(tableOf(bench));
    await expectRows(bench, sql`(SELECT 1 AS found FROM ${rows} WHERE "$path" LIKE 's3%' LIMIT 1)`, 1);
  },
};

const timestamps: Check = {
  name: 'a timestamp with microseconds',
  advice,
  needs: create,
  async try(bench) {
    const table = { name: bench.table, columns: columns({ seen: 'timestamp' }) };
    const time = cast('2026-01-31 10:15:30.123456', 'timestamp');
    await bench.warehouse.replace(table, sql`SELECT ${time} AS seen`);
    await expectRows(bench, sql`(SELECT seen FROM ${bench.warehouse.table(table)} WHERE seen = ${time})`, 1);
  },
};

const reservedField: Check = {
  name: 'a nested field that is named by a reserved word',
  advice: `If only this fails, rename such fields, as from or end, in curate's query. ${OURS}`,
  needs: create,
  async try({ warehouse, table }) {
    const lines = listOf('from');
    const rows = sql`SELECT ${cast(sql`ARRAY[ROW('a', 1)]`, lines)} AS lines`;
    await warehouse.replace({ name: table, columns: columns({ lines }) }, rows);
  },
};

const optimize: Check = {
  name: 'OPTIMIZE',
  advice,
  needs: insert,
  try: (bench) => bench.warehouse.optimize(tableOf(bench)),
};
const vacuum: Check = { name: 'VACUUM', advice, needs: insert, try: (bench) => bench.warehouse.vacuum(tableOf(bench)) };

/** What the functions of the jobs, of rollback and of maintenance send. */
export const STATEMENT_CHECKS = {
  loading: [
    create,
    insert,
    merge,
    remove,
    unload,
    readStaged,
    changeColumns,
    restore,
    filePaths,
    timestamps,
    reservedField,
  ],
  undoing: [create, insert, merge, changeColumns, restore],
  maintaining: [create, insert, merge, optimize, vacuum],
};
