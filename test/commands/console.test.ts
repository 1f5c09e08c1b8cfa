import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { request } from 'node:http';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, onTestFinished, test } from 'vitest';
import { mismoEntry } from '../../functions/mismo/entry.ts';
import { startConsole } from '../support/console.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const text = async (url) => (await fetch(url)).text();

async function statusOf(url, options) {
  const [response] = await once(request(url, options).end(), 'response');
  return response.resume().statusCode;
}

test('it listens on 127.0.0.1, only reads, and refuses other host names', async () => {
  const box = new Sandbox();
  const url = await startConsole(box);
  const { host, port } = new URL(url);
  expect(host).toBe(`127.0.0.1:${port}`);
  expect(await text(url)).toContain('no runs yet');
  const hosts = [host, `localhost:${port}`, `example.com:${port}`, `127.0.0.1.example.com:${port}`];
  expect(await Promise.all(hosts.map((host) => statusOf(url, { headers: { host } })))).toEqual([200, 200, 403, 403]);
  expect(await statusOf(url, { method: 'POST' })).toBe(405);
  for (const path of ['/jobs/nope', '/jobs/mismo/nope', '/jobs/mismo/..%2F..%2Fx', '/warehouse.duckdb', '//'])
    expect(await statusOf(url, { path }), path).toBe(404);
  expect(await box.cli('console', '--port', port)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Give another --port'),
  });
  expect(existsSync(box.home)).toBe(false);
});

test('it shows runs that are made while it is open, and answers while the tables are being written', async () => {
  const box = new Sandbox();
  const url = await startConsole(box);
  const first = await box.run(mismoEntry, box.write('a.dat', 'bad\n'));
  expect(await text(url)).toContain(first.runId);
  const second = await box.run(mismoEntry, box.write('b.dat', event('E1')));
  await box.cli('rollback', second.runId);

  const writer = await DuckDBInstance.create(box.path('home/warehouse.duckdb'));
  onTestFinished(() => writer.closeSync());
  expect(await text(url)).toMatch(new RegExp(`${second.runId}</a></td><td[^>]*><span[^>]*>rolled back`));
  expect(await text(`${url}jobs/mismo/${first.runId}/rejects`)).toContain('Malformed line');
});

test('the pages of a long list hold each run once, newest first, also as it grows', async () => {
  const box = new Sandbox();
  const record = await box.run(mismoEntry, box.write('a.dat', event('E1')));
  const ids = range(130).map((n) => `29990101-000000-${String(n).padStart(7, '0')}`);
  const add = (runId, n) =>
    box.write(
      `home/runs/${n % 3 ? 'mismo' : 'sbdl'}/${runId}.json`,
      JSON.stringify({ ...record, runId, job: n % 3 ? 'mismo' : 'sbdl' }),
    );
  ids.slice(0, 100).forEach(add);
  const url = await startConsole(box);
  await text(url);
  ids.slice(100).forEach(add);
  const pages = await Promise.all(range(6).map((n) => text(`${url}?page=${n + 1}`)));
  const listed = pages.flatMap((page) => page.split('All runs</h2>')[1].match(/(?<=>)\d{8}-\d{6}-\w+/g));
  expect(listed).toEqual([...ids.toReversed(), record.runId]);
  expect(await text(`${url}?page=1e9`)).toContain('126 to 131 of 131');
});
