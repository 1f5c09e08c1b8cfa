import { using } from '../../intake/values/text.ts';
import { type Sql, sql } from '../../sql/index.ts';

/* Times as Spark writes them, for DuckDB. They are given in UTC. */

/** 2018-03-24T13:56:45.000+05:30, or with Z for no offset. */
export function payloadTime(time: Sql, zone: string): Sql {
  const format = '%Y-%m-%dT%H:%M:%S.%g';
  // Looking up an offset is the slowest part of staging.
  if (zone === 'UTC') return formatted(time, `${format}Z`);
  return inZone(time, zone, format, (minutes) => sql`CASE ${minutes} WHEN 0 THEN 'Z' ELSE ${offset(minutes, ':')} END`);
}

/** 2022-09-06T20:49:03+0530. */
export function headerTime(time: Sql, zone: string): Sql {
  return inZone(time, zone, '%Y-%m-%dT%H:%M:%S', (minutes) => offset(minutes, ''));
}

/** Java writes a sign before a year of five digits. */
function formatted(time: Sql, format: string): Sql {
  return sql`
    CASE WHEN ${time} < TIMESTAMP '10000-01-01' THEN strftime(${time}, ${format})
      ELSE strftime(${time}, ${`+${format}`}) END`;
}

function inZone(time: Sql, zone: string, format: string, suffix: (offsetMinutes: Sql) => Sql): Sql {
  return using('local', sql`timezone(${zone}, make_timestamptz(epoch_us(${time})))`, (local) => {
    const minutes = sql`((epoch_us(${local}) - epoch_us(${time})) // 60000000)`;
    return sql`${formatted(local, format)} || ${suffix(minutes)}`;
  });
}

function offset(minutes: Sql, colon: string): Sql {
  const sign = sql`CASE WHEN ${minutes} < 0 THEN '-' ELSE '+' END`;
  return sql`printf(${`%s%02d${colon}%02d`}, ${sign}, abs(${minutes}) // 60, abs(${minutes}) % 60)`;
}
