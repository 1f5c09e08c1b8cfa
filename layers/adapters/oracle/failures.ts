import { codeOf, InputError, messageOf, Unavailable } from '../../base/errors.ts';
import type { Login } from '../../core/ports/secrets.ts';
import type { OracleDatabase } from './options.ts';

/**
 * A connection that broke or could not be made, and a database that is starting, stopping or has no session to spare.
 */
const CONNECTION_ERRORS = /^(NJS-(50[013]|51[013]|518|521)|ORA-(00018|00020|0103[34]|125(14|16|19|20|28)))$/;

export const isConnectionError = (error: unknown) => CONNECTION_ERRORS.test(codeOf(error) ?? '');

const ADVICE: [RegExp, string][] = [
  [/ORA-(01017|01045|28000|28001)/, 'refused the sign-in. Check the user and password, and GRANT CREATE SESSION'],
  [/NJS-116/, 'holds the password in a form from before Oracle 11g. Set the password again'],
  [/NJS-533/, 'asks for Native Network Encryption, which the thin driver lacks. Use TLS: tcps://'],
  [/NJS-(50[5-8]|529)/, 'could not be trusted over TLS. Check the host name, and the ca or wallet in the secret'],
  [
    /ORA-(01555|08180|08181)/,
    'no longer holds the rows as they were when the run began. Raise UNDO_RETENTION or oracle.connections',
  ],
  [/ORA-01466/, "changed a table's definition during the run, or just before it. Run again"],
];

/** Names the database and the cause. The driver's own text may quote a value, so that is the detail. */
export function explain(error: unknown, { connectString }: OracleDatabase, login: Login): unknown {
  const code = codeOf(error) ?? '';
  if (!/^(ORA|NJS)-/.test(code)) return error;
  const what =
    ADVICE.find(([codes]) => codes.test(code))?.[1] ??
    (isConnectionError(error) || code === 'NJS-530'
      ? 'cannot be reached. Check the address and the network'
      : 'failed');
  const passwords = [login.password, login.walletPassword].filter((password) => password !== undefined);
  const detail = passwords.reduce((text, password) => text.replaceAll(password, '***'), messageOf(error));
  return new Unavailable(`Oracle at ${connectString} ${what} (${code}).`, { detail: detail.replace(/\s*\n\s*/g, ' ') });
}

/** Oracle does not say whether an object is missing or only not granted. */
const DENIALS = /^ORA-(00904|00942|01031|06550|41900)$/;

/** For `catch`: says what to grant if the error is a denial. */
export function advising(subject: string, grant: string): (error: unknown) => never {
  return (error) => {
    const code = codeOf(error) ?? '';
    if (!DENIALS.test(code)) throw error;
    throw new InputError(`${subject} is not in Oracle, or may not be used (${code}). The user needs: GRANT ${grant}.`);
  };
}
