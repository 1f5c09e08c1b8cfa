import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../../support/samples.ts';
import { metadataFor } from '../../support/scd2.ts';
import { mismo } from '../jobs/mismo.ts';
import { sbdl } from '../jobs/sbdl.ts';
import { costOfFlags, count, duckdb, emptied, figures, generated, millrace, ratio, repeated } from '../timing.ts';

function written(path, text) {
  writeFileSync(path, text);
  return path;
}

/** A flat table of 20 columns to files, beside sbdl on as many accounts. */
export async function publishing({ folder, size, repeat }) {
  const command = sbdl.command(await generated(sbdl, join(folder, 'input'), size));
  const values = [
    "concat('Holder ', id % 9973)",
    'id % 977',
    'CAST(id / 7 AS DECIMAL(12, 2))',
    "DATE '2026-01-01' + int(id % 365)",
  ];
  const columns = range(19).map((n) => `${values[n % 4]} AS column_${n}`);
  const file = written(
    join(folder, 't.sql'),
    `CREATE MATERIALIZED VIEW t AS SELECT id, ${columns} FROM range(${size})`,
  );
  const [home, ours, theirs] = [join(folder, 'home'), [], []];
  await repeated(repeat, async () => {
    await millrace(emptied(home), ['pipeline', file]);
    ours.push(await millrace(home, ['publish', 't', '--key', 'id', '--event-type', 'T']));
    theirs.push(await millrace(emptied(home), command));
  });
  return `${count(size)} rows: ${figures(ours)}, ${ratio(ours, theirs)} times sbdl`;
}

/** A second snapshot, in which one key in 100 has changed or is gone, beside the first. */
export async function snapshot({ folder, size, repeat }) {
  const types = { k: 'STRING', name: 'STRING', state: 'STRING', balance: 'DECIMAL(12,2)', since: 'DATE', seq: 'INT' };
  const change = ({ sources }) => Object.assign(sources.a, { snapshot: true });
  const metadata = written(join(folder, 'metadata.json'), metadataFor(types, { change }));
  for (const seq of [0, 1]) {
    const rows = `SELECT 'C' || n AS k, 'Customer ' || n AS name, ['VT', 'OR'][n % 2 + 1] AS state,
      n % 9973 + ${seq} * (n % 200 = 0)::INT AS balance, DATE '2020-01-01' + (n % 999)::INT AS since, ${seq} AS seq
      FROM range(${size}) AS numbers(n) WHERE ${seq} = 0 OR n % 200 <> 1`;
    await duckdb(':memory:', `COPY (${rows}) TO '${emptied(join(folder, `${seq}`))}/a.csv'`);
  }
  const [first, second] = [[], []];
  await repeated(repeat, async () => {
    const home = emptied(join(folder, 'home'));
    for (const [seq, runs] of [first, second].entries())
      runs.push(await millrace(home, ['scd2', join(folder, `${seq}`), '--metadata', metadata]));
  });
  return `${count(size)} keys: ${figures(second)}, ${ratio(second, first)} times the first load`;
}

/** A template with a list of three borrowers, beside a flat one that gives the same documents. */
export async function lists({ folder, size, repeat }) {
  const borrower = (n) => ({ name: `Holder #${n}`, role: 'Borrower', score: `#${n}` });
  const element = (n) =>
    `<PARTY><Name>{{NAME${n}}}</Name><Role>{{ROLE${n}}}</Role><Score>{{SCORE${n}}}</Score></PARTY>`;
  const flat = range(3).flatMap((n) => Object.entries(borrower(n)).map(([key, value]) => [key + n, value]));
  const forms = [
    [{ borrowers: range(3).map(borrower) }, `{{#BORROWERS}}${element('')}{{/BORROWERS}}`],
    [Object.fromEntries(flat), range(3).map(element).join('')],
  ];
  const timings = [];
  for (const [fields, parties] of forms) {
    const payload = JSON.stringify({ effective_date: '2026-03-01', ...fields });
    const input = emptied(join(folder, 'input'));
    const line = `'E' || n || '|L' || n || '|MORTGAGE_AMENDMENT|'
      || replace('${payload}', '#', n::VARCHAR) || '|2026-01-28T10:00:00Z'`;
    await duckdb(
      ':memory:',
      `COPY (SELECT ${line} FROM range(${size}) t(n)) TO '${input}/a.dat' (HEADER false, QUOTE '', DELIMITER '\t')`,
    );
    const template = written(
      join(folder, 't.xml'),
      `<DEAL><Loan>{{LOAN_ID}}</Loan><PARTIES>${parties}</PARTIES></DEAL>`,
    );
    timings.push(
      await repeated(repeat, () =>
        millrace(emptied(join(folder, 'home')), [...mismo.command(input), '--template', template]),
      ),
    );
  }
  return `${count(size)} events: ${figures(timings[0])}, ${ratio(...timings)} times the flat template`;
}

/** The bundled template under a schema that looks at every element, beside no schema. */
export async function xsd({ folder, size, repeat }) {
  const command = mismo.command(await generated(mismo, join(folder, 'input'), size));
  const flags = ['--xsd', join(import.meta.dirname, '../../stack/message.xsd')];
  return `${count(size)} events: ${await costOfFlags(join(folder, 'home'), command, flags, repeat)} times as long`;
}
