import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Sandbox } from '../support/sandbox.ts';

/** CloudFormation, as far as it refuses. */
async function refusing(code, message) {
  const body =
    `<ErrorResponse><Error><Type>Sender</Type><Code>${code}</Code><Message>${message}</Message></Error>` +
    `</ErrorResponse>`;
  const server = createServer((_, response) => response.writeHead(400).end(body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}` };
}

async function refusal(args, variables) {
  const box = new Sandbox();
  onTestFinished(() => void vi.unstubAllEnvs());
  const files = {
    AWS_CONFIG_FILE: box.path('none'),
    AWS_SHARED_CREDENTIALS_FILE: box.path('none'),
    AWS_PROFILE: undefined,
  };
  for (const [name, value] of Object.entries({ ...files, ...variables })) vi.stubEnv(name, value);
  const { status, stdout, stderr } = await box.cli(...args);
  expect([stdout, stderr.split('\n').length]).toEqual(['', 2]);
  return [status, stderr];
}

const NO_KEYS = Object.fromEntries(
  [
    'ACCESS_KEY_ID',
    'SECRET_ACCESS_KEY',
    'WEB_IDENTITY_TOKEN_FILE',
    'CONTAINER_CREDENTIALS_FULL_URI',
    'CONTAINER_CREDENTIALS_RELATIVE_URI',
  ].map((name) => [`AWS_${name}`, undefined]),
);

test.each([
  ['runs'],
  ['rejects'],
  ['query', 'SELECT 1'],
  ['rollback', 'x'],
  ['compare', 't', '.'],
  ['console'],
  ['dead-letters'],
  ['revert'],
  ['mismo', '.'],
])('%s says so if the environment is unknown, or there are no credentials', async (...args) => {
  expect(await refusal([...args, '--env', 'nope'])).toEqual([
    2,
    expect.stringContaining('has no environment nope. It has local, qa, prod.'),
  ]);
  expect(await refusal([...args, '--env', 'qa'], NO_KEYS)).toEqual([
    2,
    expect.stringMatching(/no AWS credentials to reach qa.*AWS_PROFILE/),
  ]);
});

test.each([
  [
    'ValidationError',
    'Stack with id millrace-qa does not exist',
    'qa is not deployed in us-east-1. To deploy it: npx cdk deploy -c env=qa',
  ],
  ['ExpiredToken', 'The token has expired', 'AWS does not accept your credentials (ExpiredToken). Sign in'],
  ['AccessDenied', 'No', 'Ask for cloudformation:DescribeStacks'],
])('%s becomes a sentence', async (code, message, sentence) => {
  expect(await refusal(['runs', '--env', 'qa'], await refusing(code, message))).toEqual([
    2,
    expect.stringContaining(sentence),
  ]);
});

test.each([
  [
    ['runs', '--env', 'qa'],
    { AWS_REGION: undefined, AWS_DEFAULT_REGION: undefined },
    2,
    'Give qa.region in the settings, or set AWS_REGION',
  ],
  [['runs', '--env', 'qa'], { AWS_ENDPOINT_URL: 'http://127.0.0.1:1' }, 1, 'AWS cannot be reached (ECONNREFUSED)'],
  [['revert'], {}, 2, 'such as --env qa'],
  [['demo', '--env', 'qa'], {}, 2, 'only on this machine'],
  [['sbdl', 'prod', '2026-03-01', '--env', 'qa'], {}, 2, 'two environments'],
  [['dead-letters', '--delete', '--env', 'qa'], {}, 2, 'Give the ids'],
])('%j with %j is refused', async (args, variables, status, sentence) => {
  expect(await refusal(args, variables)).toEqual([status, expect.stringContaining(sentence)]);
});
