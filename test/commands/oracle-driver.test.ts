import { beforeEach, expect, test, vi } from 'vitest';
import { freePort, LOOPBACK } from '../stack/services/processes.ts';
import { Sandbox } from '../support/sandbox.ts';

/* The built command with the real driver, as far as it goes without a database. */

beforeEach(() => {
  vi.stubEnv('ORACLE_USER', 'bank');
  vi.stubEnv('ORACLE_PASSWORD', 'not-a-real-password');
});

test('a closed port fails the run, naming the database and not the password', async () => {
  const address = `${LOOPBACK}:${await freePort()}/BANK`;
  const { status, stdout, stderr } = await new Sandbox().cli('regulatory', '--oracle', address, '--json', '--verbose');
  expect([status, JSON.parse(stdout).error]).toEqual([
    1,
    expect.stringMatching(`^Oracle at ${address} cannot be reached.*NJS-503`),
  ]);
  expect(stdout + stderr).not.toContain('not-a-real');
});

test.each([
  [[], 'Give a folder with'],
  [['--oracle', 'bank/hunter2@db:1521/BANK'], '--oracle: Leave the user and every password out'],
  [['--oracle', 'db:1521'], 'HOST:PORT/SERVICE'],
])('regulatory %j exits with 2', async (args, message) => {
  const { status, stderr } = await new Sandbox().cli('regulatory', ...args);
  expect([status, stderr, stderr.includes('hunter2')]).toEqual([2, expect.stringContaining(message), false]);
});
