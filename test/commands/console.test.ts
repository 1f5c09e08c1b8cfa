import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { startConsole } from '../support/console.ts';
import { source } from '../support/curate.ts';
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
  const { host, port, pathname } = new URL(url);
  expect(host).toBe(`127.0.0.1:${port}`);
  expect(await text(url)).toContain('no runs yet');
  const hosts = [host, `localhost:${port}`, `example.com:${port}`, `127.0.0.1.example.com:${port}`];
  expect(await Promise.all(hosts.map((host) => statusOf(url, { headers: { host } })))).toEqual([200, 200, 403, 403]);
  expect(await statusOf(url, { method: 'POST' })).toBe(405);
  for (const path of ['/jobs/nope', '/jobs/mismo/nope', '/jobs/mismo/..%2F..%2Fx', '/format.json', '//'])
    expect(await statusOf(url, { path: pathname + path.slice(1) }), path).toBe(404);
  expect(await box.cli('console', '--port', port)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Give another --port'),
  });
  expect(existsSync(box.home)).toBe(false);
});

test('it answers only below the token that it prints, which is new each time', async () => {
  const box = new Sandbox();
  const { runId } = await box.run(mismo, box.write('a.dat', event('E1')));
  const [url, other] = [await startConsole(box), await startConsole(box)];
  const [token, otherToken] = [url, other].map((address) => new URL(address).pathname);
  expect([token.length > 20, await text(url)]).toEqual([true, expect.stringContaining(runId)]);
  for (const path of ['/', `/jobs/mismo/${runId}`, otherToken, `${token.slice(0, -2)}/`])
    expect(await statusOf(url, { path }), path).toBe(403);
});

test('it shows runs that are made while it is open, and answers while the tables are being written', async () => {
  const box = new Sandbox();
  const url = await startConsole(box);
  const first = await box.run(mismo, box.write('a.dat', 'bad\n'));
  expect(await text(url)).toContain(first.runId);
  const second = await box.run(mismo, box.write('b.dat', event('E1')));
  await box.cli('rollback', second.runId);

  expect(await text(url)).toMatch(new RegExp(`${second.runId}</a></td><td[^>]*><span[^>]*>rolled back`));
  expect(await text(`${url}jobs/mismo/${first.runId}/rejects`)).toContain('Malformed line');
});

test('the pages of a long list hold each run once, newest first, also as it grows', async () => {
  const box = new Sandbox();
  const record = await box.run(mismo, box.write('a.dat', event('E1')));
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
  const pages = await Promise.all(range(6).map((n) => text(`${url}?runs=${n + 1}`)));
  const listed = pages.flatMap((page) => page.split('Runs</h2>')[1].match(/(?<=>)\d{8}-\d{6}-\w+/g));
  expect(listed).toEqual([...ids.toReversed(), record.runId]);
  expect(await text(`${url}?runs=1e9`)).toContain('126 to 131 of 131');
});

const cellsOf = (page, table) =>
  Array.from(
    page
      .split(`<table aria-label="${table}">`)[1]
      .split('</table>')[0]
      .matchAll(/<tr><td.*?<\/tr>/gs),
    ([row]) => Array.from(row.matchAll(/<td.*?>(.*?)<\/td>/gs), ([, cell]) => cell.replace(/<.*?>/gs, '').trim()),
  );

test('a target whose last run lies far back is found, and so are its runs by a filter', async () => {
  const { box, load } = source({ rare: 'select * from json' });
  const old = await load([{ id: 1 }]);
  const record = JSON.parse(readFileSync(box.path(`home/runs/curate/${old.runId}.json`), 'utf8'));
  const request = { ...record.request, settings: { ...record.request.settings, instructions: [{ table: 'often' }] } };
  for (const n of range(300)) {
    const runId = `29990101-000000-${String(n).padStart(7, '0')}`;
    const later = { ...record, runId, request, tables: [], startedAt: `2999-01-0${1 + (n % 3)}T00:00:00.000Z` };
    box.write(`home/runs/curate/${runId}.json`, JSON.stringify({ ...later, status: n % 100 ? 'succeeded' : 'failed' }));
  }
  const url = await startConsole(box);
  expect(await text(url)).toMatch(/201 older runs are still being read/);
  const chosen = async (query) => cellsOf(await text(`${url}?${query}`), 'Runs').map(([runId]) => runId.slice(-3));
  expect(await chosen('target=out_s.rare')).toEqual([old.runId.slice(-3)]);
  expect(await chosen('status=failed')).toEqual(['200', '100', '000']);
  expect(await chosen('status=failed&from=2999-01-02&to=2999-01-02')).toEqual(['100']);
  expect(await text(`${url}?target=%3Cb%3E`)).toMatch(/&#60;b&#62;.*No run matches/s);
  const whole = await text(url);
  expect(cellsOf(whole, 'Targets').map(([target]) => target)).toEqual(['out_s.often', 'out_s.rare']);
  expect(whole).not.toContain('still being read');
});

test('a record that lacks what later ones have still shows, as a run and as the writer of a table', async () => {
  const box = new Sandbox();
  const { runId } = await box.run(mismo, box.write('in/a.dat', event('E1')));
  const key = `home/runs/mismo/${runId}.json`;
  const { writes, scope, inputs, ...record } = JSON.parse(readFileSync(box.path(key), 'utf8'));
  box.write(key, JSON.stringify({ ...record, inputs: inputs.map(({ source, dialect, ...input }) => input) }));
  const url = await startConsole(box);
  expect(cellsOf(await text(`${url}jobs/mismo/${runId}`), 'Tables')).toContainEqual([
    'event_meta',
    '',
    '',
    '',
    '',
    'none to 1',
    '',
  ]);
  const page = await text(`${url}tables/event_meta`);
  expect(page).toContain('did not record its columns');
  expect(cellsOf(page, 'Files that its rows come from')).toEqual([[box.path('in/a.dat'), runId]]);
  expect(await statusOf(`${url}tables/%E0%A4%A`)).toBe(404);
});
