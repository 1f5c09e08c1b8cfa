import { beforeAll, expect, test } from 'vitest';
import { startConsole } from '../support/console.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import { data, drop, ON_STACK, observe, outputs, reset, start, trino } from './deployed.ts';

const TABLE = `${outputs.Database}.policies`;
const load = (name, events) => observe(() => drop({ [`scd2/stream/${name}`]: policyEvents(events) }));
async function versions() {
  const micros = (column) => `substr(CAST(${column} AS varchar), 21)`;
  const { rows } = await trino(
    `SELECT premium, ${micros('__start_at')}, ${micros('__end_at')} FROM ${TABLE} ORDER BY 2, 1`,
  );
  return rows;
}

beforeAll(reset);

test('events a microsecond apart keep their order after maintenance, in a later run and in a rebuild', async () => {
  await load('1.csv', [['A', 1, 2]]);
  await load('2.csv', [['A', 2, 1]]);
  const { queries } = await observe(() => start('maintenance', { target: 'scd2-policies' }));
  expect(queries.filter(({ text }) => /^OPTIMIZE .*policies(__events)? /.test(text))).toMatchObject([
    { State: 'SUCCEEDED', text: expect.stringContaining('policies__events') },
  ]);
  expect(await versions()).toEqual([
    ['2.00', '000001', '000002'],
    ['1.00', '000002', null],
  ]);

  // The second load has replaced a version, and Iceberg's totals are no longer exact after a delete.
  const page = await (await fetch(`${await startConsole(new Sandbox(), ...ON_STACK)}tables/policies`)).text();
  expect(page).toMatch(/Rows<\/dt><dd>about 2<.*succeeded, about 2 rows/s);

  // Trino's compaction keeps microseconds. This leaves the table as an OPTIMIZE of format 2 may have.
  async function cutToMilliseconds() {
    for (const table of [TABLE, `${TABLE}__events`]) {
      const { columns } = await trino(`SELECT * FROM ${table}`);
      const cuts = columns
        .filter(({ type }) => type.startsWith('timestamp'))
        .map(({ name }) => `${name} = date_trunc('millisecond', ${name})`);
      if (cuts.length > 0) await trino(`UPDATE ${table} SET ${cuts}`);
    }
    await data.remove(['ledger/scd2-policies/tables.json']);
    expect((await versions()).map(([, start]) => start)).not.toContain('000001');
  }
  const exact = [
    ['2.00', '000001', '000002'],
    ['1.00', '000002', '000003'],
    ['3.00', '000003', null],
  ];

  await cutToMilliseconds();
  await load('3.csv', [['A', 3, 3]]);
  expect(await versions()).toEqual(exact);

  await cutToMilliseconds();
  const { runs } = await observe(() =>
    start('scd2', { target: 'policies', paths: ['scd2/'], parameters: { rebuild: true } }),
  );
  expect([runs, await versions()]).toMatchObject([[{ status: 'succeeded', read: 0 }], exact]);
});

test('an execution cannot set what the job does not offer', async () => {
  const { executions, runs } = await observe(() =>
    start('scd2', { target: 'policies', paths: ['scd2/'], parameters: { table: 'other' } }),
  );
  expect([executions, runs]).toMatchObject([
    [{ status: 'FAILED', cause: expect.stringContaining('parameters.table') }],
    [],
  ]);
});
