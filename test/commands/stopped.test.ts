import { execFileSync } from 'node:child_process';
import { existsSync, globSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startConsole } from '../support/console.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const listed = async (box) => JSON.parse((await box.cli('runs', '--json')).stdout).map(({ status }) => status);

test.each(['SIGINT', 'SIGTERM', 'SIGKILL'])('a run is running until %s ends it, and then stopped', async (signal) => {
  const box = new Sandbox();
  const log = 'home/tables/default/event_meta/_delta_log';
  box.writeAll('.', { 'a.dat': event('A'), [`${log}/keep`]: '' });
  // The run's first step waits for ever when it reads this pipe.
  execFileSync('mkfifo', [box.path(`${log}/${'0'.repeat(20)}.json`)]);
  const { child, done } = box.start('mismo', 'a.dat');
  await until('the run', () => globSync(box.path('home/runs/mismo/*.json')).length > 0);
  expect(await listed(box)).toEqual(['running']);

  child.kill(signal);
  const { stderr } = await done;
  rmSync(box.path('home/tables'), { recursive: true });
  expect([child.signalCode, await listed(box)]).toEqual([signal, ['stopped']]);
  expect(/Stopped\. .*next run of mismo will start afresh/.test(stderr)).toBe(signal !== 'SIGKILL');

  await box.cli('mismo', 'a.dat');
  expect(await listed(box)).toEqual(['succeeded', 'failed']);
});

test('Ctrl-C after the commit says that the next run will finish it, and so do runs and the console', async () => {
  const box = new Sandbox();
  const { child, done } = box.start(
    'mismo',
    box.write(
      'a.dat',
      range(20_000)
        .map((n) => event(`E${n}`))
        .join(''),
    ),
  );
  await until('the first document', () => existsSync(box.path('home/mismo')));
  child.kill('SIGINT');
  const outlook = 'the next run of mismo will finish it first';
  expect((await done).stderr).toContain(outlook);

  const [{ runId }] = JSON.parse((await box.cli('runs', '--json')).stdout);
  const page = await (await fetch(`${await startConsole(box)}jobs/mismo/${runId}`)).text();
  for (const shown of [(await box.cli('runs', runId)).stdout, page])
    expect(shown).toMatch(new RegExp(`stopped.*${outlook}`, 's'));
});
