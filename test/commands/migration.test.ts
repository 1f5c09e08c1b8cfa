import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { startHeartbeat } from '../../layers/base/heartbeat.ts';
import { migrateHome } from '../../layers/core/migrations/warehouse-file/migrate-home.ts';
import { acquireLease, releaseLease } from '../../layers/core/state/lease.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { OldWarehouse } from '../support/old-warehouse.ts';
import { Sandbox } from '../support/sandbox.ts';
import { seeded } from '../support/seeded.ts';

const migrate = async ({ home }) => (await openLocalRuntime({ home, outputFolder: home })).close();
const rowsAt = (box, version) => box.rows(`SELECT k, j, run_id FROM s.t VERSION AS OF ${version} ORDER BY ALL`);

async function oldHome(
  changes = [
    ['append', [1, 2]],
    ['upsert', [2, 3]],
  ],
  more = '',
) {
  const box = new Sandbox();
  box.write('home/format.json', '{"formatVersion":2}');
  const old = new OldWarehouse('s.t');
  for (const [kind, keys] of changes) old[kind](keys);
  await inFile(box, `${old.script}; ${new OldWarehouse('other').replace([9]).script}; ${more}`);
  return { box, old };
}

async function inFile(box, text) {
  mkdirSync(box.home, { recursive: true });
  const instance = await DuckDBInstance.create(box.path('home/warehouse.duckdb'));
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(text)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

test('every version of a table has the same number and rows after the migration', async () => {
  const kinds = fc.constantFrom('append', 'upsert', 'upsertByBoth', 'remove', 'replace');
  const changes = fc.array(fc.tuple(kinds, fc.uniqueArray(fc.nat(4), { minLength: 1 })), {
    minLength: 5,
    maxLength: 9,
  });
  await fc.assert(
    fc.asyncProperty(changes, fc.nat(3), async (all, expired) => {
      const { box, old } = await oldHome(
        all,
        `DELETE FROM millrace.versions WHERE table_name = 's.t' AND version < ${expired}`,
      );
      await migrate(box);
      for (const [version, rows] of old.versions.entries())
        if (version >= expired) expect(await rowsAt(box, version), `version ${version}`).toEqual(rows);
      expect(readdirSync(box.home).sort()).toEqual(['format.json', 'scratch', 'tables']);
    }),
    seeded(6),
  );
});

test('a query and a dry run read the old file, and change nothing', async () => {
  const { box, old } = await oldHome();
  const before = box.files('home');
  expect([await box.rows('SHOW TABLES'), await box.rows('FROM s.t ORDER BY ALL')]).toEqual([
    [['other'], ['s.t']],
    old.versions[2],
  ]);
  const runtime = await openLocalRuntime({ home: box.home, outputFolder: box.home, dryRun: true });
  expect(await runtime.openWarehouse({ runId: 'r' }).version({ schema: 's', name: 't' })).toBe('2');
  await runtime.close();
  expect(box.files('home')).toEqual(before);
});

test("the user's own tables stay in the file, and ours go from it", async () => {
  const { box, old } = await oldHome(undefined, 'CREATE TABLE s.mine AS SELECT 7 AS n');
  await migrate(box);
  const left = 'SELECT table_name, (FROM s.mine) FROM information_schema.tables';
  expect([await inFile(box, left), await rowsAt(box, 2)]).toEqual([[['mine', 7]], old.versions[2]]);
  // Nothing opens the file again, so its user's notebook holds up no run.
  box.write('home/warehouse.duckdb', 'no database');
  await migrate(box);
  expect(await box.rows('SELECT k FROM other')).toEqual([[9]]);
});

test('a full disk at any write leaves every row readable, and the next run finishes the migration', async () => {
  for (let full = 1, hasStruck = true; hasStruck; full++) {
    const { box, old } = await oldHome([['upsert', [1]]]);
    let writes = 0;
    const filling = (store) =>
      new Proxy(store, {
        get: (_, method) =>
          ['put', 'create', 'moveIn', 'remove'].includes(method) && ++writes >= full
            ? () => Promise.reject(new Error('ENOSPC: no space left on device'))
            : (store[method].bind?.(store) ?? store[method]),
      });
    const [home, copies] = [box.home, box.path('copies')].map((folder) => filling(new FolderStore(folder)));
    hasStruck = await withReader((reader) => migrateHome({ store: home }, { home, copies, reader })).then(
      () => false,
      ({ message }) => message.includes('ENOSPC') || Promise.reject(new Error(message)),
    );
    // The earlier release refuses the home only once the new tables are whole.
    if (!existsSync(box.path('home/tables'))) expect(box.files('home')['format.json']).toBe('{"formatVersion":2}');
    expect(await box.rows('FROM s.t'), `write ${full}`).toEqual(old.versions[1]);
    await migrate(box);
    expect([await rowsAt(box, 0), await rowsAt(box, 1)], `write ${full}`).toEqual(old.versions);
    expect(existsSync(box.path('home/warehouse.duckdb'))).toBe(false);
  }
});

test("it waits for an earlier release's run to end, and moves nothing over a folder of the user's", async () => {
  const { box } = await oldHome();
  const { owner, stop } = await startHeartbeat(box.home);
  const earlier = { store: new FolderStore(box.home), owner };
  await acquireLease(earlier, 'mismo');
  await expect(migrate(box)).rejects.toThrow('a run is under way in mismo');
  await releaseLease(earlier, 'mismo').then(stop);

  box.write('home/tables/s/t/notes.txt', 'mine');
  await expect(migrate(box)).rejects.toThrow(/s\.t must move .* holds something else/);
  expect([box.files('home/tables'), box.files('home')['format.json']]).toEqual([
    { 's/t/notes.txt': 'mine' },
    '{"formatVersion":2}',
  ]);
});
