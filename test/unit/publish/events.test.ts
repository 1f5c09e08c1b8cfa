import fc from 'fast-check';
import { expect, test } from 'vitest';
import { publish } from '../../../functions/publish/job.ts';
import { Published, rebuilt } from '../../support/published.ts';
import { seeded } from '../../support/seeded.ts';

test('every type keeps its value, under a name in camel case', async () => {
  const box = new Published();
  const query = String.raw`SELECT 9007199254740993 AS id, 'a"\t\n' AS some_text, CAST(0.5 AS DECIMAL(2, 2)) AS rate,
    CAST('NaN' AS DOUBLE) AS odd, 1.5D AS plain, true AS is_on, DATE '2026-01-31' AS day, X'FF00' AS bytes,
    TIMESTAMP '2026-07-01 10:00:00.123999' AS at, CAST(NULL AS INT) AS nothing, map('a_b', array(1, NULL)) AS by_name,
    array(named_struct('net_amount', 2.50, 'note', CAST(NULL AS STRING)), NULL) AS lines`;
  expect(await box.publish(query, { timeZone: 'Europe/Paris' })).toMatchObject({ read: 1, accepted: 1, sent: 1 });
  const [line] = box.lines();
  expect(line).toContain('"keys":[{"keyField":"id","keyValue":"9007199254740993"}]');
  expect(
    line
      .replace(/.*"payload":/, '')
      .replaceAll('"operation":"INSERT"', '')
      .replaceAll(',"newValue":', ''),
  ).toBe(
    String.raw`{"id":{9007199254740993},"someText":{"a\"\t\n"},"rate":{0.50},"odd":{"NaN"},"plain":{1.5},` +
      '"isOn":{true},"day":{"2026-01-31"},"bytes":{"/wA="},"at":{"2026-07-01T12:00:00.123+02:00"},"nothing":{},' +
      '"byName":{{"a_b":[1,null]}},"lines":{[{"netAmount":2.50},null]}}}',
  );
});

test('an update has the key and what differs, also when columns come and go', async () => {
  const box = new Published();
  const options = { key: 'b,a', changes: true };
  await box.publish("FROM VALUES (1, 'x\"', 5, 6), (2, 'y', 5, NULL) t(a, b, same, gone)", options);
  const run = await box.publish("FROM VALUES (1, 'x\"', 7, 5), (2, 'y', NULL, 5) t(a, b, fresh, same)", options);
  const update = (oldValue, newValue) => ({ operation: 'UPDATE', oldValue, newValue });
  expect(box.events(run)).toEqual([
    {
      eventHeader: expect.objectContaining({ eventType: 'Thing' }),
      keys: [
        { keyField: 'b', keyValue: 'x"' },
        { keyField: 'a', keyValue: '1' },
      ],
      payload: { a: update(1, 1), b: update('x"', 'x"'), fresh: update(undefined, 7), gone: update(6) },
    },
  ]);
});

test.each([
  ['FROM VALUES (1), (NULL) t(id)', {}, 'The key (id) is null in 1 row of t'],
  ['FROM VALUES (1, 1), (1, NULL) t(id, b)', { key: 'id,b' }, 'is null in 1 row'],
  ['FROM VALUES (1), (1), (2) t(id)', { chunkSizeBytes: 1 }, 'The key (id) is repeated in 2 rows of t'],
  ['SELECT 1 AS ids', {}, 'no column id for the key. Did you mean ids?'],
  ['SELECT array(1) AS id', {}, 'id is nested'],
  ['SELECT 1 AS id, 2 AS a_b, 3 AS a__b', {}, 'a_b and a__b, which would both be aB'],
  ['SELECT 1 AS id', { table: 'other' }, 'There is no table other'],
])('%s is not published with %j', async (query, options, message) => {
  const box = new Published();
  expect((await box.publish(query, options)).error).toContain(message);
  expect(box.lines()).toEqual([]);
});

test('a table that has lost its rows is held to the limit on deletes', async () => {
  const box = new Published();
  await box.publish('SELECT id FROM range(30)', { changes: true });
  expect((await box.publish('SELECT id FROM range(0)', { changes: true })).error).toContain(
    'would delete 30 of 30 rows',
  );
  expect(await box.publish(undefined, { changes: true, maxDeleted: '100%' })).toMatchObject({ sent: 30 });
  expect([rebuilt(box.events()), (await box.publish(undefined, { changes: true })).status]).toEqual([{}, 'skipped']);
});

test('a row that is too large, or fails a check, is rejected and is not taken for gone', async () => {
  const box = new Published();
  const checks = [{ name: 'short', expect: 'size(tags) < 2', onFailure: 'reject' }];
  const options = { changes: true, maxEventBytes: 1024, checks };
  await box.publish("SELECT id, 'a' AS v, array(1) AS tags FROM range(3)", options);
  const query =
    "SELECT id, repeat('b', if(id = 0, 2000, 1)) AS v, if(id = 1, array(1, 2), array(1)) AS tags FROM range(3)";
  expect(await box.publish(query, options)).toMatchObject({
    accepted: 1,
    rejected: 2,
    changes: { updates: 1, deletes: 0 },
  });
  expect((await box.rejects()).map(({ reason }) => reason)).toEqual([
    expect.stringContaining('1,024 bytes'),
    'Check failed: short',
  ]);
});

test('a consumer has the table after any loads and rollbacks', async () => {
  const table = fc.dictionary(fc.constantFrom('1', '2', '3', '4'), fc.option(fc.nat(2)), { minKeys: 1 });
  const property = fc.asyncProperty(
    fc.array(fc.tuple(table, fc.boolean()), { minLength: 2, maxLength: 4 }),
    async (steps) => {
      const box = new Published();
      for (const [n, [rows, isUndone]] of steps.entries()) {
        const values = Object.entries(rows).map(([id, v]) => `(${id}, CAST(${v} AS INT))`);
        const run = await box.publish(`SELECT * FROM VALUES ${values} t(id, v) WHERE ${n} = ${n}`, {
          changes: true,
          chunkSizeBytes: 64,
        });
        const expected = Object.entries(rows).map(([id, v]) => [id, { id: Number(id), ...(v !== null && { v }) }]);
        expect(rebuilt(box.events())).toEqual(Object.fromEntries(expected));
        if (isUndone && run.status === 'succeeded') expect((await box.rollBack(publish, run)).status).toBe('succeeded');
      }
    },
  );
  await fc.assert(property, seeded(2));
});
