import { describe, expect, onTestFinished, test } from 'vitest';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { localInputs } from '../../layers/adapters/local/local-inputs.ts';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { columns, sql } from '../../layers/sql/index.ts';
import { inputsContract } from '../contract/inputs.ts';
import { objectStoreContract } from '../contract/object-store.ts';
import { warehouseContract } from '../contract/warehouse.ts';
import { Sandbox } from '../support/sandbox.ts';

async function connect() {
  const box = new Sandbox();
  const runtime = await openLocalRuntime({ home: box.path("it's [a] home*"), outputFolder: box.path('out') });
  onTestFinished(() => runtime.close());
  return { store: runtime.store, open: runtime.openWarehouse };
}

describe('a folder as the object store', () => {
  objectStoreContract(() => new FolderStore(new Sandbox().home));

  test('refuses a key that leads out of it', async () => {
    await expect(new FolderStore(new Sandbox().home).put('a/../../b', '')).rejects.toThrow('leads out');
  });
});

describe('a folder as the inputs', () =>
  inputsContract(() => {
    const box = new Sandbox();
    return { store: new FolderStore(box.folder), inputs: localInputs([]), pathOf: (key) => box.path(key) };
  }));

describe('Delta tables as the warehouse', () => {
  warehouseContract(connect);

  test('deals a large table out with each key in one part, and finds rows that lie far apart', async () => {
    const warehouse = (await connect()).open({ job: 'j', runId: 'r', step: 's' });
    const table = { name: 't', columns: columns({ k: 'int', n: 'int' }) };
    await warehouse.replace(table, sql`SELECT n % 800000 AS k, n FROM range(1600000) AS numbers(n)`);
    const parts = await warehouse.partsByKey(table, ['k']);
    const sizes = await Promise.all(
      parts.map(
        async (part) => (await warehouse.select(sql`SELECT count(*) AS n, count(DISTINCT k) AS k FROM (${part})`))[0],
      ),
    );
    expect(sizes.map(({ n, k }) => n / k)).toEqual([2, 2]);
    expect(Number(sizes[0].n) + Number(sizes[1].n)).toBe(1_600_000);

    const found = await warehouse.rowsOfKeys(table, ['k'], sql`SELECT unnest([0, 799999]) AS k`);
    expect((await warehouse.select(sql`FROM (${found}) ORDER BY n`)).map(({ n }) => Number(n))).toEqual([
      0, 799_999, 800_000, 1_599_999,
    ]);
    await warehouse.close();
  });
});
