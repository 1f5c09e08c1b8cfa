import { cpSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { regulatory } from '../jobs/regulatory.ts';
import { count, duckdb, emptied, figures, generated, millrace, ratio } from '../timing.ts';

const TYPES = {
  TRANSACTION_ID: 'long',
  ACCOUNT_ID: 'long',
  TRANSACTION_TYPE: 'string',
  AMOUNT: 'decimal(15,2)',
  TRANSACTION_DATE: 'date',
  DESCRIPTION: 'string',
};

/** regulatory with its transactions in a Delta table of ten files, beside the same files without the log. */
export async function delta({ folder, size, repeat }) {
  const [loose, logged] = [join(folder, 'parquet'), join(folder, 'delta')];
  const csv = join(await generated(regulatory, loose, size), 'TRANSACTION.csv');
  mkdirSync(join(loose, 'TRANSACTION'));
  for (let part = 0; part < 10; part++) {
    const rows = `FROM read_csv('${csv}', types = {AMOUNT: 'DECIMAL(15,2)'}) WHERE TRANSACTION_ID % 10 = ${part}`;
    await duckdb(':memory:', `COPY (${rows}) TO '${loose}/TRANSACTION/part-${part}.parquet'`);
  }
  rmSync(csv);
  cpSync(loose, logged, { recursive: true });
  writeLog(join(logged, 'TRANSACTION'));

  const timings = [[], []];
  for (let round = 0; round < repeat; round++) {
    for (const [n, input] of [logged, loose].entries())
      timings[n].push(await millrace(emptied(join(folder, 'home')), regulatory.command(input)));
  }
  return `${count(size)} rows: ${figures(timings[0])}, ${ratio(...timings)} times plain Parquet`;
}

function writeLog(table) {
  const fields = Object.entries(TYPES).map(([name, type]) => ({ name, type }));
  const actions = [
    { protocol: { minReaderVersion: 1 } },
    { metaData: { schemaString: JSON.stringify({ type: 'struct', fields }) } },
    ...readdirSync(table).map((path) => ({ add: { path, size: statSync(join(table, path)).size } })),
  ];
  const log = join(emptied(join(table, '_delta_log')), `${'0'.repeat(20)}.json`);
  writeFileSync(log, actions.map((action) => JSON.stringify(action)).join('\n'));
}
