import * as z from 'zod';
import { failureOf, Unavailable } from '../../base/errors.ts';

/** `env:NAME` is an environment variable. Anything else is the name or ARN of a secret in Secrets Manager. */
export const SecretName = z
  .string()
  .regex(/^(env:\w+|arn:\S+:secret:[\w/+=.@-]+|[\w/+=.@-]+)$/, 'Expected env:NAME, or the name or ARN of a secret');

const Login = z.object({
  username: z.string().min(1),
  password: z.string().min(1),
  ca: z.string().optional(),
  wallet: z.string().optional(),
  walletPassword: z.string().optional(),
});

/** `ca` is a certificate authority to trust, and `wallet` an Oracle wallet, both in PEM form. */
export type Login = z.infer<typeof Login>;

/** Read anew for each connection, so that it can be rotated. No error quotes any of it. */
export async function readLogin(secret: string): Promise<Login> {
  const text = secret.startsWith('env:') ? process.env[secret.slice(4)] : await fromSecretsManager(secret);
  if (!text) throw new Unavailable(`The secret ${secret} is not set.`);
  try {
    return Login.parse(JSON.parse(text));
  } catch {
    throw new Unavailable(`The secret ${secret} must be a JSON object with a username and a password.`);
  }
}

async function fromSecretsManager(secret: string): Promise<string | undefined> {
  const { secretString } = await import('../../adapters/aws/secrets-manager.ts');
  return secretString(secret).catch((error) => {
    const { message, detail } = failureOf(error);
    throw new Unavailable(`The secret ${secret} cannot be read. ${message}`, { detail, cause: error });
  });
}
