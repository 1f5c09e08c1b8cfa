import type { Secrets } from '../../core/ports/secrets.ts';

/** The client is loaded only when a secret is read, as most runs read none. */
export const secretsManager: Secrets = {
  async read(secret) {
    const { GetSecretValueCommand, SecretsManagerClient } = await import('@aws-sdk/client-secrets-manager');
    const client = new SecretsManagerClient({
      region: /^arn:[^:]+:secretsmanager:([^:]+)/.exec(secret)?.[1],
      // In a VPC with no way to Secrets Manager, this fails within a minute.
      requestHandler: { connectionTimeout: 8_000, socketTimeout: 8_000 },
    });
    try {
      return (await client.send(new GetSecretValueCommand({ SecretId: secret }))).SecretString;
    } finally {
      client.destroy();
    }
  },
};
