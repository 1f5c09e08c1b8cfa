import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';

export async function secretString(secret: string): Promise<string | undefined> {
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
}
