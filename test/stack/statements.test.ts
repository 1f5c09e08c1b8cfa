import { randomUUID } from 'node:crypto';
import { beforeEach, expect, test } from 'vitest';
import { Unavailable } from '../../layers/base/errors.ts';
import { columns, sql } from '../../layers/sql/index.ts';
import { athena, data, outputs, reset, trino } from './deployed.ts';
import { openAthena } from './stack-runtime.ts';

const table = { name: 'tried', columns: columns({ n: 'int' }) };
const sessionOf = (more) => ({ job: 'test', runId: randomUUID(), step: 'write', ...more });

beforeEach(reset);

test("a statement's failures count over all invocations of an execution, and the next one tries anew", async () => {
  const session = sessionOf();
  const text = `failing ${session.runId}`;
  const ask = (options) => openAthena(data, session, options).select(sql`SELECT ${text} AS n`);
  const sent = async () => (await athena()).queries.filter((query) => query.text.includes(text)).length;
  const countsFrom = Date.now();

  await athena([{ kind: 'conflict', matching: text, times: 99 }]);
  for (const _invocation of [1, 2]) await expect(ask({ countsFrom })).rejects.toThrow(Unavailable);
  expect(await sent()).toBe(6);
  await athena([]);
  expect(await ask({})).toEqual([{ n: text }]);
});

test('a function that has lost its lease starts no write, and stops the one that it has just started', async () => {
  await openAthena(data, sessionOf()).ensure(table);
  await athena([{ kind: 'hold', matching: '^MERGE', times: 1 }]);
  for (const answers of [[false], [true, false]]) {
    const warehouse = openAthena(data, sessionOf({ holdsLease: async () => answers.shift() }));
    await expect(warehouse.replace(table, sql`SELECT 1 AS n`)).rejects.toThrow(Unavailable);
  }
  expect((await athena([])).queries.at(-1).State).toBe('CANCELLED');
  expect((await trino(`SELECT * FROM ${outputs.Database}.tried`)).rows).toEqual([]);
});

test("a new generation's draft is gone as soon as the table has its files", async () => {
  await openAthena(data, sessionOf()).replace(table, sql`SELECT 1 AS n`);
  expect((await trino(`SHOW TABLES FROM ${outputs.Database}_staging`)).rows).toEqual([]);
  expect((await trino(`SELECT * FROM ${outputs.Database}.tried`)).rows).toEqual([['1']]);
});
