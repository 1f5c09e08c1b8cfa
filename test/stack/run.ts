// Starts the service stack, deploys the app to it and runs the stack's tests. Other arguments go to vitest.
// With --serve it runs no tests, and stays up until it is interrupted. --large then gives Trino 12 GiB.
// With --upgrade it deploys the last release instead, with that release's settings, and runs test/upgrade/.
import { cpSync, globSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { findJava, MissingTool, requireTool, toolLocations } from '../toolchain/cache.ts';
import { startAthenaFront } from './athena-front/server.ts';
import { runOnTrino } from './athena-front/trino-client.ts';
import { UNLOAD_DATABASE } from './athena-front/unload.ts';
import { installLastRelease } from './last-release.ts';
import { Broker, createTopic, installKafka } from './services/kafka.ts';
import { clientEnvironment, installMinistack, startMinistack } from './services/ministack.ts';
import { complete, freePort, LOOPBACK } from './services/processes.ts';
import { installTrino, startTrino } from './services/trino.ts';

/** The tests inherit no other variables, so that no account's settings can reach them. */
const TEST_VARIABLES = ['ATHENA_SEED', 'CRASH_EVERY', 'CRASH_JOBS', 'NO_COLOR'];

function install() {
  requireTool('python3', 'Python 3');
  requireTool('mvn', 'Maven');
  installKafka();
  return { javaHome: findJava(24), python: installMinistack(), trino: installTrino() };
}

async function deploy({ folder, env, project }) {
  // The ports of the broker and the database are chosen at each start.
  for (const path of globSync(join(project, 'test/stack/{*.json,*.xsd,pipelines}')))
    cpSync(path, join(folder, basename(path)), { recursive: true });
  const config = join(folder, 'environments.json');
  writeFileSync(
    config,
    readFileSync(config, 'utf8').replace('127.0.0.1:9093', env.KAFKA_SECURE).replace(':1521', `:${env.ORACLE_PORT}`),
  );

  const cdk = async (...args) => {
    const options = ['-c', 'env=test', '-c', `config=${config}`, '-o', join(folder, 'cdk.out')];
    const status = await complete(process.execPath, ['node_modules/aws-cdk/bin/cdk', ...args, ...options], {
      cwd: project,
      env,
      seconds: 600,
    });
    if (status !== 0) throw new Error(`cdk ${args[0]} failed.`);
  };
  await cdk('bootstrap', `aws://000000000000/${env.AWS_REGION}`);
  await cdk('deploy', '--require-approval', 'never', '--progress', 'errors-only', '--outputs-file', env.STACK_OUTPUTS);
}

async function main(folder, args) {
  const tools = install();
  const upgrades = args.includes('--upgrade');
  const project = upgrades ? installLastRelease() : '.';
  const ports = { aws: await freePort(), athena: await freePort(), trino: await freePort() };
  const trinoUrl = `http://${LOOPBACK}:${ports.trino}`;
  const clientEnv = clientEnvironment({ ...tools, folder, ports });
  const stack = { ...tools, folder, ports, env: clientEnv, isLarge: args.includes('--large') };
  const [broker] = await Promise.all([Broker.create(folder, folder), startMinistack(stack)]);
  const addresses = {
    TRINO_URL: trinoUrl,
    KAFKA_PLAIN: broker.plain,
    KAFKA_SECURE: broker.secure,
    ORACLE_PORT: `${await freePort()}`,
  };
  const env = {
    ...clientEnv,
    ...addresses,
    STACK_OUTPUTS: join(folder, 'outputs.json'),
    STACK_FOLDER: folder,
    ...toolLocations(),
  };

  await Promise.all([
    startTrino(stack),
    startAthenaFront(stack),
    deploy({ folder, env, project }),
    createTopic(broker.plain, 'contracts'),
    createTopic(broker.plain, 'tiers'),
  ]);
  await runOnTrino(trinoUrl, `CREATE SCHEMA ${UNLOAD_DATABASE}`);

  if (!args.includes('--serve')) {
    const chosen = upgrades ? ['upgrade'] : ['stack', ...args];
    const variables = Object.fromEntries(TEST_VARIABLES.map((name) => [name, process.env[name]]));
    return complete(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', '--project', ...chosen], {
      env: { ...env, ...variables },
      seconds: 3600,
    });
  }
  writeFileSync(
    join(folder, 'env'),
    Object.entries(env)
      .map(([name, value]) => `export ${name}='${value}'\n`)
      .join(''),
  );
  console.error(`The stack is up. In another shell: (. ${join(folder, 'env')}; npx vitest run --project stack)`);
  return new Promise(() => {});
}

const folder = mkdtempSync(join(tmpdir(), 'millrace-stack-'));
const status = await main(folder, process.argv.slice(2)).catch((error) => {
  console.error(error instanceof MissingTool ? error.message : error);
  return error instanceof MissingTool ? 2 : 1;
});
if (status === 1) console.error(`The services' logs are in ${folder}`);
else process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
process.exit(status);
