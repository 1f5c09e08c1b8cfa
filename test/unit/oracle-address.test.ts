import { expect, test } from 'vitest';
import { OracleDatabase } from '../../layers/adapters/oracle/options.ts';

test.each([
  ['jdbc:oracle:thin:@//db:1521/bank', 'db:1521/bank'],
  [
    'jdbc:oracle:thin:@db:1521:orcl',
    '(DESCRIPTION=(ADDRESS=(PROTOCOL=tcp)(HOST=db)(PORT=1521))(CONNECT_DATA=(SID=orcl)))',
  ],
  ['jdbc:oracle:thin:scott/tiger@db:1521:orcl', undefined],
])('the JDBC URL %s becomes %s', (connectString, expected) => {
  expect(OracleDatabase.safeParse({ connectString }).data?.connectString).toBe(expected);
});
