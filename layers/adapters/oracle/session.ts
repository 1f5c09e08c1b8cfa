import { generateKeyPairSync } from 'node:crypto';
import type { Connection, ConnectionAttributes } from 'oracledb';
import pRetry from 'p-retry';
import { Unavailable } from '../../base/errors.ts';
import { type Login, readLogin, type Secrets } from '../../core/ports/secrets.ts';
import { duckdbDialect, type Sql } from '../../sql/index.ts';
import { explain, isConnectionError } from './failures.ts';
import type { OracleDatabase } from './options.ts';
import { BINARY_ORDER } from './queries.ts';

export type TextRow = (string | null)[];

/** One connection, which only reads. */
export interface OracleSession {
  /** The names of a query's columns, and Oracle's names for their types. */
  describe(query: Sql): Promise<{ name: string; type: string }[]>;
  /** For a query whose columns are all text. A batch is fetched only when the one before has been taken. */
  batches(query: Sql): AsyncIterable<TextRow[]>;
}

const FETCH_ROWS = 10_000;
const BACKOFF = { retries: 3, minTimeout: 500, randomize: true };

/**
 * Lends a connection. If that cannot be made or breaks, `use` starts again on another. No other error is retried.
 */
export async function withOracle<T>(
  options: OracleDatabase,
  secrets: Secrets,
  use: (session: OracleSession) => Promise<T>,
): Promise<T> {
  const { default: driver } = await import('oracledb');
  const login = await loginOf(options, secrets);
  async function attempt(): Promise<T> {
    const connection = await driver.getConnection(attributesOf(options, login));
    try {
      await connection.execute(BINARY_ORDER.render(duckdbDialect));
      return await use(sessionOn(connection, driver.STRING));
    } finally {
      await connection.close().catch(() => {});
    }
  }
  return pRetry(attempt, { ...BACKOFF, shouldRetry: ({ error }) => isConnectionError(error) }).catch((error) => {
    throw explain(error, options, login);
  });
}

async function loginOf({ secret }: OracleDatabase, secrets: Secrets): Promise<Login> {
  if (secret) return readLogin(secrets, secret);
  const { ORACLE_USER: username, ORACLE_PASSWORD: password } = process.env;
  if (username && password) return { username, password };
  throw new Unavailable('Set ORACLE_USER and ORACLE_PASSWORD, or name a secret in the setting oracle.secret.');
}

function attributesOf({ connectString }: OracleDatabase, login: Login): ConnectionAttributes {
  const { username: user, password, ca, wallet = ca && walletTrusting(ca), walletPassword } = login;
  // With the pauses, four tries end within a minute. `expireTime` finds out, after minutes, that a peer has vanished.
  const limits = { transportConnectTimeout: 10, connectTimeout: 10, expireTime: 2 };
  return { connectString, user, password, walletContent: wallet, walletPassword, ...limits };
}

/**
 * The driver takes an authority only from a wallet, and a wallet only with a key. One that fits no certificate is never
 * used.
 */
function walletTrusting(ca: string): string {
  return `${ca}\n${generateKeyPairSync('ed448').privateKey.export({ type: 'pkcs8', format: 'pem' })}`;
}

function sessionOn(connection: Connection, textType: typeof import('oracledb').STRING): OracleSession {
  // Oracle quotes names and texts as DuckDB does.
  const textOf = (query: Sql) => query.render(duckdbDialect).trim();
  return {
    async describe(query) {
      const { metaData = [] } = await connection.execute(textOf(query));
      return metaData.map(({ name, dbTypeName = '' }) => ({ name, type: dbTypeName }));
    },
    async *batches(query) {
      const { resultSet } = await connection.execute<TextRow>(textOf(query), [], {
        resultSet: true,
        fetchTypeHandler: ({ dbTypeName }) => (dbTypeName?.endsWith('CLOB') ? { type: textType } : undefined),
      });
      if (!resultSet) throw new TypeError('A query gives a result set.');
      for (let rows = await resultSet.getRows(FETCH_ROWS); rows.length > 0; rows = await resultSet.getRows(FETCH_ROWS))
        yield rows;
      await resultSet.close();
    },
  };
}

export async function allRows(session: OracleSession, query: Sql): Promise<TextRow[]> {
  const batches: TextRow[][] = [];
  for await (const batch of session.batches(query)) batches.push(batch);
  return batches.flat();
}
