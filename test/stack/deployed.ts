import { readFileSync } from 'node:fs';
import {
  CloudWatchLogsClient,
  paginateDescribeLogGroups,
  paginateFilterLogEvents,
} from '@aws-sdk/client-cloudwatch-logs';
import { DeleteTableCommand, GetTablesCommand, GlueClient } from '@aws-sdk/client-glue';
import { S3Client } from '@aws-sdk/client-s3';
import {
  CreateSecretCommand,
  DeleteSecretCommand,
  PutSecretValueCommand,
  SecretsManagerClient,
} from '@aws-sdk/client-secrets-manager';
import {
  DescribeExecutionCommand,
  GetExecutionHistoryCommand,
  ListExecutionsCommand,
  ListStateMachinesCommand,
  SFNClient,
  StartExecutionCommand,
} from '@aws-sdk/client-sfn';
import { SNSClient, SubscribeCommand } from '@aws-sdk/client-sns';
import {
  CreateQueueCommand,
  DeleteMessageCommand,
  GetQueueAttributesCommand,
  ReceiveMessageCommand,
  SendMessageBatchCommand,
  SendMessageCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { S3Store } from '../../layers/adapters/aws/s3-store.ts';
import { rejectsOf } from '../../layers/core/records/rejects.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { Sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import { runOnTrino } from './athena-front/trino-client.ts';
import { KAFKA_LOGIN } from './services/kafka.ts';

/* The deployed app, as an operator with the account's key sees it. */

if (!process.env.STACK_OUTPUTS)
  throw new Error('These tests need the service stack. Run them with: npm run test:stack');
export const outputs = JSON.parse(readFileSync(process.env.STACK_OUTPUTS, 'utf8'))['millrace-test'];

export const s3 = new S3Client({});
export const stepFunctions = new SFNClient({});
const sqs = new SQSClient({ useQueueUrlAsEndpoint: false });
const bucket = (name) => new S3Store({ client: s3, bucket: outputs[name] });
export const [drops, data, delivered] = ['DropBucket', 'DataBucket', 'OutputBucket'].map(bucket);

export const trino = (text) => runOnTrino(process.env.TRINO_URL, text);
export const machineArn = (job) => `arn:aws:states:us-east-1:000000000000:stateMachine:millrace-test-${job}`;

/** Sets the Athena front's faults if any are given, and tells what is left of them and what has been run. */
export async function athena(faults) {
  const response = await fetch(`${process.env.AWS_ENDPOINT_URL_ATHENA}/control`, {
    method: 'POST',
    body: JSON.stringify({ faults }),
  });
  return response.json();
}

async function executions(statusFilter) {
  const { stateMachines } = await stepFunctions.send(new ListStateMachinesCommand({}));
  const lists = stateMachines.map(({ stateMachineArn }) =>
    stepFunctions.send(new ListExecutionsCommand({ stateMachineArn, statusFilter, maxResults: 1000 })),
  );
  return (await Promise.all(lists)).flatMap((list) => list.executions);
}

const describe = (executionArn) => stepFunctions.send(new DescribeExecutionCommand({ executionArn }));

/** It waits for each running execution by itself, as asking for the lists again and again keeps the emulator busy. */
async function isQuiet() {
  const { Attributes } = await sqs.send(
    new GetQueueAttributesCommand({ QueueUrl: outputs.DropQueueUrl, AttributeNames: ['All'] }),
  );
  const queued =
    Number(Attributes.ApproximateNumberOfMessages) + Number(Attributes.ApproximateNumberOfMessagesNotVisible);
  const running = await executions('RUNNING');
  for (const { executionArn } of running)
    await until(`${executionArn} to end`, async () => (await describe(executionArn)).status !== 'RUNNING', 600);
  return queued === 0 && running.length === 0;
}

/**
 * Does something, waits until all that it set off has ended, and gives the executions, runs and statements that it
 * caused.
 */
export async function observe(act) {
  const before = { executions: await executions(), runs: await listRuns(data), queries: (await athena()).queries };
  const newExecutions = async () =>
    (await executions()).filter((now) => !before.executions.some((old) => old.executionArn === now.executionArn));
  await act();
  await until('an execution to start', async () => (await newExecutions()).length > 0, 180);
  await until('all executions to end', isQuiet, 600);

  const described = (await newExecutions()).map(async ({ executionArn }) => ({
    ...(await describe(executionArn)),
    history: (await stepFunctions.send(new GetExecutionHistoryCommand({ executionArn, maxResults: 1000 }))).events,
  }));
  const runs = (await listRuns(data)).filter((now) => !before.runs.some((old) => old.runId === now.runId)).reverse();
  return {
    executions: await Promise.all(described),
    runs: await Promise.all(runs.map((run) => loadRecord(data, run))),
    queries: (await athena()).queries.slice(before.queries.length),
  };
}

/** Puts files in the drop bucket in order, so that a marker can come last. */
export async function drop(files) {
  for (const [key, content] of Object.entries(files)) await drops.put(key, content);
}

export const start = (job, input) =>
  stepFunctions.send(new StartExecutionCommand({ stateMachineArn: machineArn(job), input: JSON.stringify(input) }));

export function enqueue(...bodies) {
  const Entries = bodies.map((MessageBody, n) => ({ Id: `m${n}`, MessageBody }));
  return sqs.send(new SendMessageBatchCommand({ QueueUrl: outputs.DropQueueUrl, Entries }));
}

export function setAsideOnStack(MessageBody, reason) {
  const MessageAttributes = { reason: { DataType: 'String', StringValue: reason } };
  return sqs.send(new SendMessageCommand({ QueueUrl: outputs.DeadLetterQueueUrl, MessageBody, MessageAttributes }));
}

/** Takes all messages off a queue. */
export async function drain(QueueUrl) {
  const { Messages = [] } = await sqs.send(
    new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10, MessageAttributeNames: ['All'] }),
  );
  for (const { ReceiptHandle } of Messages) await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
  return Messages.length === 0 ? [] : [...Messages, ...(await drain(QueueUrl))];
}

/** Subscribes to the topic, and gives a way to read what it has sent since. */
export async function listen() {
  const QueueName = `listener-${Date.now()}`;
  const Endpoint = `arn:aws:sqs:us-east-1:000000000000:${QueueName}`;
  const Statement = [
    { Effect: 'Allow', Principal: { Service: 'sns.amazonaws.com' }, Action: 'sqs:SendMessage', Resource: Endpoint },
  ];
  const { QueueUrl } = await sqs.send(
    new CreateQueueCommand({ QueueName, Attributes: { Policy: JSON.stringify({ Version: '2012-10-17', Statement }) } }),
  );
  await new SNSClient({}).send(new SubscribeCommand({ TopicArn: outputs.TopicArn, Protocol: 'sqs', Endpoint }));
  return async () => (await drain(QueueUrl)).map(({ Body }) => JSON.parse(Body));
}

/** Creates or changes a secret. */
export async function setSecret(Name, value) {
  const client = new SecretsManagerClient({});
  const SecretString = JSON.stringify(value);
  await client
    .send(new CreateSecretCommand({ Name, SecretString }))
    .catch(() => client.send(new PutSecretValueCommand({ SecretId: Name, SecretString })));
}

export const deleteSecret = (SecretId) =>
  new SecretsManagerClient({})
    .send(new DeleteSecretCommand({ SecretId, ForceDeleteWithoutRecovery: true }))
    .catch(() => {});

/** Makes the environment as it was when deployed, but for its run records. */
export async function reset() {
  await athena([]);
  await until('earlier executions to end', isQuiet);
  await setSecret('millrace/kafka', KAFKA_LOGIN);
  const glue = new GlueClient({});
  for (const DatabaseName of ['', '_silver_api', '_staging'].map((ending) => outputs.Database + ending)) {
    const { TableList } = await glue.send(new GetTablesCommand({ DatabaseName }));
    await Promise.all(TableList.map(({ Name }) => glue.send(new DeleteTableCommand({ DatabaseName, Name }))));
  }
  await Promise.all(
    ['tables/', 'owners/', 'undo/', 'ledger/', 'inbox/', 'firings/', 'open/', 'work/', 'erasures/'].map((folder) =>
      data.removeFolder(folder),
    ),
  );
  await Promise.all([drops.removeFolder(''), delivered.removeFolder(''), drain(outputs.DeadLetterQueueUrl)]);
}

/** All that the functions have logged. It waits for a text that must be there, so that empty logs pass no check. */
export async function functionLogs(expected) {
  const client = new CloudWatchLogsClient({});
  let text = '';
  async function hasArrived() {
    const messages = [];
    for await (const { logGroups } of paginateDescribeLogGroups({ client }, {}))
      for (const { logGroupName } of logGroups)
        for await (const { events } of paginateFilterLogEvents({ client, stopOnSameToken: true }, { logGroupName }))
          messages.push(...events.map(({ message }) => message));
    text = messages.join('\n');
    return text.includes(expected);
  }
  await until(`the logs to hold ${expected}`, hasArrived, 30);
  return text;
}

export async function rejectsOnStack(run) {
  const copy = new Sandbox();
  for (const key of await data.list(rejectsOf(run).folder)) copy.write(`home/${key}`, await data.get(key));
  return copy.rejects(run);
}

/** The built command, aimed at the deployed environment. */
export const ON_STACK = ['--env', 'test', '--config', `${process.env.STACK_FOLDER}/environments.json`];
