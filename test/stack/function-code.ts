import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvokeCommand, LambdaClient, ListFunctionsCommand, UpdateFunctionCodeCommand } from '@aws-sdk/client-lambda';
import { DescribeStateMachineCommand, UpdateStateMachineCommand } from '@aws-sdk/client-sfn';
import { buildSync } from 'esbuild';
import { onTestFinished } from 'vitest';
import { bundleOptions, entryOf } from '../../infra/bundling.ts';
import { Sandbox } from '../support/sandbox.ts';
import { machineArn, stepFunctions } from './deployed.ts';

const lambda = new LambdaClient({});

/** By the start of its id in the template. */
async function deployedFunction(id) {
  const template = JSON.parse(
    readFileSync(join(process.env.STACK_FOLDER, 'cdk.out/millrace-test.template.json'), 'utf8'),
  );
  const [logicalId, { Properties }] = Object.entries(template.Resources).find(
    ([key, { Type }]) => key.startsWith(id) && Type === 'AWS::Lambda::Function',
  );
  const { Functions } = await lambda.send(new ListFunctionsCommand({}));
  const { FunctionName } = Functions.find((found) => found.FunctionName.includes(logicalId.slice(0, id.length)));
  return {
    FunctionName,
    asset: join(process.env.STACK_FOLDER, 'cdk.out', `asset.${Properties.Code.S3Key.replace('.zip', '')}`),
  };
}

export async function invoke(id, event) {
  const { FunctionName } = await deployedFunction(id);
  const { FunctionError, Payload } = await lambda.send(
    new InvokeCommand({ FunctionName, Payload: JSON.stringify(event) }),
  );
  if (FunctionError) throw new Error(Payload.transformToString());
}

/**
 * Until the test ends, a job's deployed function runs its own code with a package replaced. Its role and settings stay.
 */
export async function swapDependency(job, part, alias) {
  const { FunctionName, asset } = await deployedFunction(job + part);
  const box = new Sandbox();
  const stateMachineArn = machineArn(job);
  const { definition } = await stepFunctions.send(new DescribeStateMachineCommand({ stateMachineArn }));
  const define = (definition) => stepFunctions.send(new UpdateStateMachineCommand({ stateMachineArn, definition }));
  async function publish(folder) {
    execFileSync('python3', ['-m', 'zipfile', '-c', box.path('code.zip'), 'handler.mjs', 'deployment.json'], {
      cwd: folder,
    });
    const code = { FunctionName, ZipFile: readFileSync(box.path('code.zip')), Publish: true };
    return (await lambda.send(new UpdateFunctionCodeCommand(code))).Version;
  }

  buildSync({
    ...bundleOptions,
    alias: { ...bundleOptions.alias, ...alias },
    ...entryOf(job),
    outfile: box.path('handler.mjs'),
  });
  copyFileSync(join(asset, 'deployment.json'), box.path('deployment.json'));
  await define(
    definition.replace(new RegExp(`${FunctionName}:\\d+`, 'g'), `${FunctionName}:${await publish(box.folder)}`),
  );
  onTestFinished(() => define(definition));
}
