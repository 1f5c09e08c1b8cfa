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

/** A store of secrets, such as Secrets Manager. */
export interface Secrets {
  /** The secret's text, or undefined if it has none. Throws if it cannot be read. */
  read(name: string): Promise<string | undefined>;
}

/** Read anew for each connection, so that it can be rotated. No error quotes any of it. */
export async function readLogin(secrets: Secrets, secret: string): Promise<Login> {
  const text = secret.startsWith('env:') ? process.env[secret.slice(4)] : await readSecret(secrets, secret);
  if (!text) throw new Unavailable(`The secret ${secret} is not set.`);
  try {
    return Login.parse(JSON.parse(text));
  } catch {
    throw new Unavailable(`The secret ${secret} must be a JSON object with a username and a password.`);
  }
}

function readSecret(secrets: Secrets, secret: string): Promise<string | undefined> {
  return secrets.read(secret).catch((error) => {
    const { message, detail } = failureOf(error);
    throw new Unavailable(`The secret ${secret} cannot be read. ${message}`, { detail, cause: error });
  });
}
