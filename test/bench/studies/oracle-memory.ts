import { join } from 'node:path';
import { ORACLE_LOGIN, OracleStandIn } from '../../oracle/stand-in-server.ts';
import { here, timed } from '../timing.ts';

/** The memory that reading Oracle takes, at two sizes. The stand-in runs in this process, so its own is not counted. */
export async function oracleMemory({ folder, size }) {
  const oracle = await OracleStandIn.start();
  const login = { ORACLE_USER: ORACLE_LOGIN.username, ORACLE_PASSWORD: ORACLE_LOGIN.password };
  const runs = [];
  try {
    for (const rows of [size / 2, size * 5].map(Math.ceil)) {
      await oracle.run(`
        CREATE OR REPLACE TABLE "TRANSACTION" AS
        SELECT n AS TRANSACTION_ID, n % 99991 AS ACCOUNT_ID, 'DEPOSIT' AS TRANSACTION_TYPE,
          (n % 999983 / 100)::DECIMAL(15,2) AS AMOUNT,
          (DATE '2025-01-01' + (n % 365)::INTEGER)::TIMESTAMP_S AS TRANSACTION_DATE, 'Payment ' || n AS DESCRIPTION
        FROM range(${rows}) AS numbers(n)`);
      const { mib } = await timed(
        [here('studies/read-oracle.ts'), join(folder, 'from-oracle'), oracle.connectString],
        login,
      );
      runs.push({ mib, text: `${rows.toLocaleString('en-US')} rows in ${mib.toFixed(0)} MiB` });
    }
  } finally {
    oracle.stop();
  }
  return `${runs[0].text}, ${runs[1].text}, ratio ${(runs[1].mib / runs[0].mib).toFixed(2)}`;
}
