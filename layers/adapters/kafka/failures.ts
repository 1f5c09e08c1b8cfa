import { MillraceError, messageOf, Unavailable } from '../../base/errors.ts';
import { brokersOf } from './client-options.ts';
import type { Cluster } from './cluster.ts';

/** The client wraps an error once for each retry and each broker. */
function within(error: unknown): unknown[] {
  if (!(error instanceof Error)) return error ? [error] : [];
  return [error, ...(error instanceof AggregateError ? error.errors : []).flatMap(within), ...within(error.cause)];
}

const textOf = (error: unknown) =>
  within(error)
    .map((each) =>
      each instanceof Error
        ? [
            ...Object.values(each).filter((value) => typeof value === 'string'),
            Reflect.get(each, 'apiId'),
            each.message,
          ]
        : each,
    )
    .join(' ');

/** Failures that no waiting would fix. */
const REFUSALS: [RegExp, (topic: string, cluster: Cluster) => string][] = [
  [
    /SASL_AUTHENTICATION_FAILED|UNSUPPORTED_SASL_MECHANISM/,
    (_, { auth, secret }) => `refused the ${auth} sign-in${secret ? ` of the secret ${secret}` : ''}`,
  ],
  [/AUTHORIZATION_FAILED/, (topic) => `does not let us write to the topic ${topic}`],
  [
    /MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE/,
    (topic) => `found events too large for the topic ${topic}. Raise its max.message.bytes`,
  ],
];

/** MSK Serverless answers too many connections at once as it does a sign-in that it refuses. */
export function isRefusal(error: unknown, { auth }: Cluster): boolean {
  const text = textOf(error);
  if (auth === 'iam' && text.includes('SASL_AUTHENTICATION_FAILED')) return false;
  return REFUSALS.some(([pattern]) => pattern.test(text));
}

export const isDenial = (error: unknown) => /(AUTHENTICATION|AUTHORIZATION)_FAILED/.test(textOf(error));

/** Names the brokers and the cause. The client's errors quote no message and no password. */
export function explain(error: unknown, cluster: Cluster, topic: string): MillraceError {
  if (error instanceof MillraceError) return error;
  const text = textOf(error);
  const what =
    REFUSALS.find(([pattern]) => pattern.test(text))?.[1](topic, cluster) ??
    (/Unknown topic|UNKNOWN_TOPIC/.test(text)
      ? `has no topic ${topic}. Create it, or name another`
      : `cannot be reached (${messageOf(within(error).at(-1)).replace(/\.$/, '')}). ` +
        `Check the address, and that auth ${cluster.auth} is what it expects`);
  return new Unavailable(`Kafka at ${brokersOf(cluster).join(',')} ${what}.`, { cause: error });
}

/** The client's own timeouts add up over retries and brokers, so they cannot promise an end. */
export async function before<T>(deadline: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error('no answer in time')), deadline - Date.now());
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
