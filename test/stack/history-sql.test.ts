import { expect, test } from 'vitest';
import { historyOf } from '../../layers/outputs/history/history-sql.ts';
import { athenaDialect, sql } from '../../layers/sql/index.ts';
import { trino } from './deployed.ts';

test("partial updates with a compound sequence give the same history on Athena's engine", async () => {
  const roles = { k: 'key', v: 'tracked', w: 'tracked', seq: 'sequence', lsn: 'logged' };
  const columns = Object.entries(roles).map(([name, role]) => ({
    name,
    role,
    type: role === 'tracked' ? 'text' : 'int',
  }));
  const definition = { scdType: 2, columns, sources: ['a'], tieBreakers: ['lsn'], ignoresNulls: true };
  const events = sql`
    SELECT *, 'a' AS millrace_source
    FROM (
      VALUES (1, 'a', 'x', false, 1, 1), (1, 'b', NULL, false, 2, NULL), (1, NULL, 'y', false, 2, 10),
        (1, 'b', 'y', true, 3, 1), (1, 'c', NULL, false, 3, 2), (1, NULL, NULL, false, 4, 1)
    ) AS given (k, v, w, millrace_deletes, seq, lsn)`;
  const query = sql`
    SELECT concat_ws(' ', v, w, CAST(__start_at AS varchar), CAST(__end_at AS varchar))
    FROM (${historyOf(events, definition)}) AS history
    ORDER BY __start_at`;
  expect((await trino(query.render(athenaDialect))).rows).toEqual([['a x 1 2'], ['b y 2 3'], ['c 3']]);
});
