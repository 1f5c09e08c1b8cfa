import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { handler } from '../../../functions/platform/msk-setup/handler.ts';
import { clientOptions } from '../../../layers/adapters/kafka/client-options.ts';
import { isRefusal } from '../../../layers/adapters/kafka/failures.ts';

test("IAM sign-in offers, over TLS, a token that is signed for the brokers' region", async () => {
  const { tls, sasl } = await clientOptions({
    brokers: ['boot-a.c1.kafka-serverless.eu-west-2.amazonaws.com:9098'],
    auth: 'iam',
  });
  const signed = new URL(Buffer.from(await sasl.token(), 'base64url').toString());
  expect([tls, sasl.mechanism, signed.host]).toEqual([{}, 'OAUTHBEARER', 'kafka.eu-west-2.amazonaws.com']);
  expect(Object.fromEntries(signed.searchParams)).toMatchObject({
    Action: 'kafka-cluster:Connect',
    'X-Amz-Credential': expect.stringMatching(/^test\/\d{8}\/eu-west-2\/kafka-cluster\/aws4_request$/),
    'X-Amz-Signature': expect.stringMatching(/^[\da-f]{64}$/),
  });
});

test('a refused sign-in is tried again under IAM, where it may only mean too many connections', () => {
  const refused = new AggregateError([Object.assign(new Error('No'), { apiId: 'SASL_AUTHENTICATION_FAILED' })]);
  expect(['iam', 'plain'].map((auth) => isRefusal(refused, { auth }))).toEqual([false, true]);
});

test.each([
  ['Create', 'known', { Status: 'SUCCESS', Data: { Brokers: 'b-1:9098' } }],
  ['Create', 'denied-at-first', { Status: 'SUCCESS', Data: { Brokers: 'b-1:9098' } }],
  ['Update', 'unknown', { Status: 'FAILED', Reason: 'No such cluster.' }],
  ['Delete', 'unknown', { Status: 'SUCCESS' }],
])(
  'CloudFormation is answered on %s of the brokers of a cluster that is %s',
  async (RequestType, clusterArn, expected) => {
    const answers = [];
    let denials = clusterArn === 'denied-at-first' ? 1 : 0;
    const server = createServer(async (request, response) => {
      if (request.method === 'PUT')
        answers.push({ ...JSON.parse(await text(request)), type: request.headers['content-type'] });
      else if (denials-- > 0) response.writeHead(403, { 'x-amzn-errortype': 'ForbiddenException' });
      else if (request.url === '/v1/clusters/unknown/bootstrap-brokers')
        response.writeHead(404, { 'x-amzn-errortype': 'NotFoundException' });
      response.end(JSON.stringify({ bootstrapBrokerStringSaslIam: 'b-1:9098', message: 'No such cluster.' }));
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const ResponseURL = `http://127.0.0.1:${server.address().port}`;
    vi.stubEnv('AWS_ENDPOINT_URL', ResponseURL);
    onTestFinished(() => void [vi.unstubAllEnvs(), server.close()]);

    await handler({
      RequestType,
      ResponseURL,
      RequestId: 'r',
      LogicalResourceId: 'Brokers',
      ResourceProperties: { clusterArn },
    });
    expect(answers).toMatchObject([{ ...expected, RequestId: 'r', PhysicalResourceId: 'Brokers', type: undefined }]);
  },
);
