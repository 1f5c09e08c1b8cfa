import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.ts';

const run = promisify(execFile);

test.each(['qa', 'prod'])('the %s template is clean under cfn-lint', async (name) => {
  const box = new Sandbox();
  await run(process.execPath, [
    'node_modules/aws-cdk/bin/cdk',
    'synth',
    '--quiet',
    '-c',
    `env=${name}`,
    '-o',
    box.folder,
  ]);
  // W3005 is a DependsOn that is not needed, which the CDK writes for every function.
  const linted = await run('cfn-lint', ['-i', 'W3005', '-t', box.path(`millrace-${name}.template.json`)]).catch(
    (failed) => failed,
  );
  expect([linted.code, linted.stdout]).toEqual([undefined, '']);
});
