import * as z from 'zod';
import { SecretName } from '../../core/ports/secrets.ts';

/** JDBC's older form names an instance and not a service. The driver takes that only in a descriptor. */
const HOST_PORT_SID = /^([\w.-]+):(\d+):([\w$#.]+)$/;
const BY_SID = '(DESCRIPTION=(ADDRESS=(PROTOCOL=tcp)(HOST=$1)(PORT=$2))(CONNECT_DATA=(SID=$3)))';

const ConnectString = z
  .string()
  .trim()
  .transform((text) => text.replace(/^jdbc:oracle:thin:@(\/\/)?/i, '').replace(HOST_PORT_SID, BY_SID))
  .pipe(
    z
      .string()
      .refine((text) => !/@|password/i.test(text), {
        error: 'Leave the user and every password out of it',
        abort: true,
      })
      .regex(/^\(|[^:/]\/[^/]/, 'Expected HOST:PORT/SERVICE, tcps://HOST:PORT/SERVICE or a (DESCRIPTION=…)'),
  );

/** How to reach a database. It is stored with each run, so it holds a secret's name and never a password. */
export const OracleDatabase = z.strictObject({
  connectString: ConnectString,
  /** Missing if the user and password are in the environment. */
  secret: SecretName.optional(),
  /** The tables' owner, if that is not the user. */
  schema: z
    .string()
    .regex(/^[A-Za-z][\w$#]*$/, "Expected a user's name")
    .toUpperCase()
    .optional(),
  connections: z.int().min(1).max(64).default(4),
  rowsPerRange: z.int().positive().default(250_000),
});

export type OracleDatabase = z.infer<typeof OracleDatabase>;
