import { queryTables } from '../../cli/reading.ts';
import { outputs, trino } from './deployed.ts';

/* A table's columns and rows in one spelling, read from Iceberg by Trino and from a home by DuckDB. */

const digits = (text) => (/^-?\d+$/.test(text) ? text : String(Number(text)));
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const spelt = (type) => type.toLowerCase().replace('timestamp(6)', 'timestamp').replaceAll(' ', '');

function plain(value, { rawType }) {
  if (value === null) return null;
  if (rawType === 'timestamp') return `${value.replace(' ', 'T').replace(/\.?0*$/, '')}Z`;
  return ['bigint', 'integer', 'double', 'decimal'].includes(rawType) ? digits(value) : value;
}

/** The values of these differ from run to run, so only their presence is compared. */
const VOLATILE = ['run_id', 'reject_ts', 'output_ts', 'etl_load_date'];
const steady = (names, row) => row.map((value, n) => (VOLATILE.includes(names[n]) ? value !== null : value));

export async function onStack(table) {
  const { columns, rows } = await trino(`SELECT * FROM ${outputs.Database}.${table}`);
  const names = columns.map(({ name }) => name);
  return {
    columns: columns.map(({ name, type }) => [name, spelt(type)]),
    rows: sorted(
      rows.map((row) =>
        steady(
          names,
          row.map((value, n) => plain(value, columns[n].typeSignature)),
        ),
      ),
    ),
  };
}

export async function atHome(box, table) {
  const columns = (await box.rows(`DESCRIBE ${table}`)).map(([name, type]) => [name, spelt(type)]);
  let text = '';
  await queryTables(box.home, `FROM ${table}`, 'json', async (more) => {
    text += more;
  });
  const rows = JSON.parse(text, (_, value, context) => (typeof value === 'number' ? digits(context.source) : value));
  return { columns, rows: sorted(rows.map((row) => steady(Object.keys(row), Object.values(row)))) };
}
