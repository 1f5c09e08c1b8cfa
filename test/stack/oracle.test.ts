import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { ORACLE_LOGIN, OracleStandIn } from '../oracle/stand-in-server.ts';
import { BANK, BANK_TABLES } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { deleteSecret, functionLogs, observe, reset, setSecret, start } from './deployed.ts';
import { swapDependency } from './function-code.ts';
import { fire, scheduledInputs } from './schedules.ts';
import { LOOPBACK } from './services/processes.ts';
import { atHome, onStack } from './table-contents.ts';

beforeEach(reset);

test('the deployed driver names a missing secret, and a database that is not there', async () => {
  await deleteSecret('millrace/oracle');
  const causes = async () => (await observe(() => start('regulatory', {}))).executions.map(({ cause }) => cause);
  expect(await causes()).toEqual([expect.stringContaining('The secret millrace/oracle cannot be read')]);
  await reset();
  await setSecret('millrace/oracle', ORACLE_LOGIN);
  expect(await causes()).toEqual([expect.stringMatching(/Oracle at 127.0.0.1:\d+\/BANK cannot be reached.*NJS-503/)]);
});

test('a schedule reads Oracle into the tables that files give, once however often it fires', async () => {
  const box = new Sandbox();
  const oracle = await OracleStandIn.start(process.env.ORACLE_PORT);
  onTestFinished(() => oracle.stop());
  await oracle.load(box.writeAll('in', BANK), BANK_TABLES);
  await box.run(regulatory, box.path('in'));
  await setSecret('millrace/oracle', ORACLE_LOGIN);
  await swapDependency('regulatory', 'Connector', { oracledb: './test/oracle/stand-in-driver.ts' });

  const { runs } = await observe(() => fire('regulatory', '2026-03-01T02:00:00Z'));
  expect(runs).toMatchObject([{ status: 'succeeded', read: 21 }]);
  await oracle.run('UPDATE "TRANSACTION" SET AMOUNT = 1');
  const [input] = await scheduledInputs('regulatory', '2026-03-01T02:00:00Z');
  expect(await observe(() => start('regulatory', input))).toMatchObject({
    runs: [],
    executions: [{ status: 'SUCCEEDED' }],
  });

  // The next day's run breaks off half-way.
  oracle.faults = [{ on: /"TRANSACTION".* T /, after: 1, code: 'ORA-01555' }];
  const broken = await observe(() => start('regulatory', { scheduledTime: '2026-03-02T02:00:00Z' }));
  expect(broken.executions).toMatchObject([{ status: 'FAILED', cause: expect.stringContaining('ORA-01555') }]);
  for (const table of regulatory.tables(broken.runs[0].request.settings))
    expect(await onStack(table)).toEqual(await atHome(box, table));
  expect(await functionLogs('ORA-01555')).not.toContain(ORACLE_LOGIN.password);
});

test("the real driver trusts the secret's certificate authority over TLS, and no other", async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((file) => readFileSync(join(process.env.STACK_FOLDER, file), 'utf8'));
  const heard = [];
  const server = createServer({ cert, key }, (socket) => {
    socket.once('data', (packet) => socket.destroy(void heard.push(String(packet)))).on('error', () => {});
  }).listen(0, LOOPBACK);
  await once(server, 'listening');
  onTestFinished(() => void [server.close(), vi.unstubAllEnvs()]);
  const box = new Sandbox();
  const oracle = { connectString: `tcps://${LOOPBACK}:${server.address().port}/BANK`, secret: 'env:LOGIN' };
  box.write('templates/environments.json', JSON.stringify({ local: { jobs: { regulatory: { oracle } } } }));
  for (const variable of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE']) vi.stubEnv(variable, undefined);

  vi.stubEnv('LOGIN', JSON.stringify(ORACLE_LOGIN));
  expect([(await box.cli('regulatory')).stderr, heard]).toEqual([
    expect.stringContaining('could not be trusted over TLS'),
    [],
  ]);
  vi.stubEnv('LOGIN', JSON.stringify({ ...ORACLE_LOGIN, ca: cert }));
  await box.cli('regulatory');
  expect(heard[0]).toContain('SERVICE_NAME=BANK');
});
