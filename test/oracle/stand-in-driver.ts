import type * as Oracledb from 'oracledb';

/*
 * As much of the driver as Millrace uses, talking to stand-in-server.ts. The type checker holds it to the driver's
 * types.
 */

type Result = Pick<Oracledb.Result<unknown>, 'metaData' | 'rows'> & {
  resultSet?: Pick<Oracledb.ResultSet<unknown>, 'close'> & { getRows(rows: number): Promise<unknown[]> };
};

interface Connection extends Pick<Oracledb.Connection, 'close'> {
  execute(text: string, binds?: Oracledb.BindParameters, options?: Oracledb.ExecuteOptions): Promise<Result>;
}

/** The real driver fits the shape that the stand-in has. */
export const narrowed = (real: Oracledb.Connection): Connection => real;

interface Answer {
  error?: { code: string; message: string };
  id?: number;
  metaData?: Oracledb.Metadata<unknown>[];
  rows?: unknown[];
}

function driverError(code: string, message: string): Oracledb.DBError {
  return Object.assign(new Error(`${code}: ${message}`), { code, isRecoverable: code === 'NJS-500' });
}

export async function getConnection({
  connectString,
  user,
  password,
}: Oracledb.ConnectionAttributes): Promise<Connection> {
  const port = /^127\.0\.0\.1:(\d+)\//.exec(connectString ?? '')?.[1];
  if (!port) throw driverError('NJS-530', 'The stand-in is only ever on loopback.');
  async function call(request: object): Promise<Answer> {
    const response = await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: JSON.stringify(request) }).catch(
      () => {
        throw driverError('NJS-503', 'connection could not be established');
      },
    );
    const answer: Answer = JSON.parse(await response.text());
    if (answer.error) throw driverError(answer.error.code, answer.error.message);
    return answer;
  }

  const { id } = await call({ action: 'connect', user, password });
  const getRows = async (rows: number) => (await call({ action: 'fetch', id, rows })).rows ?? [];
  return {
    async execute(text, _binds, options) {
      const { metaData } = await call({ action: 'execute', id, text });
      if (options?.resultSet) return { metaData, resultSet: { getRows, close: async () => {} } };
      return { metaData, rows: await getRows(Number.MAX_SAFE_INTEGER) };
    },
    close: async () => void (await call({ action: 'close', id })),
  };
}

export default { getConnection, STRING: {} };
