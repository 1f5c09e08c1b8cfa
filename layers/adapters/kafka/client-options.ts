import { readLogin, type Secrets } from '../../core/ports/secrets.ts';
import { BROKERS_VARIABLE, type Cluster } from './cluster.ts';
import './with-resolvers.ts';
import type { BaseOptions } from '@platformatic/kafka';
import { ConfigurationError } from '../../base/errors.ts';

const MECHANISMS = { plain: 'PLAIN', 'scram-sha-256': 'SCRAM-SHA-256', 'scram-sha-512': 'SCRAM-SHA-512' } as const;

export function brokersOf({ brokers }: Cluster): string[] {
  const found = brokers ?? process.env[BROKERS_VARIABLE]?.split(',');
  if (found) return found;
  throw new ConfigurationError("This environment's MSK cluster can be reached only from its VPC. Give --brokers.");
}

/** Every way of signing in goes over TLS. */
export async function clientOptions(cluster: Cluster, secrets: Secrets): Promise<BaseOptions> {
  const { auth, secret = '' } = cluster;
  const brokers = brokersOf(cluster);
  const plain = { clientId: 'millrace', bootstrapBrokers: brokers, connectTimeout: 5_000, timeout: 20_000, retries: 2 };
  if (auth === 'none') return plain;
  // Hosted clusters route by the server's name, and TLS allows no address in its place.
  const secure = {
    ...plain,
    tls: {},
    tlsServerName: brokers.every((broker) => /[a-z].*:\d+$/i.test(broker) && !broker.startsWith('[')),
  };
  if (auth === 'tls') return secure;
  if (auth === 'iam') {
    const { mskToken } = await import('./msk-token.ts');
    return { ...secure, sasl: { mechanism: 'OAUTHBEARER', token: () => mskToken(brokers) } };
  }
  const { username, password, ca } = await readLogin(secrets, secret);
  return { ...secure, tls: ca ? { ca } : {}, sasl: { mechanism: MECHANISMS[auth], username, password } };
}
