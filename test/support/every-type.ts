import { curate } from '../../functions/curate/job.ts';

const QUERY = `
  select id, '' as empty, cast(id as decimal(38,2)) as amount, date(at) as day, timestamp(at) as at,
    unhex('00ff') as bytes, array(named_struct('at', timestamp(at))) as stops, map('k', 0.1d) as marks
  from json`;

/** Gives the home a table `out_s.t` of one row, with columns of every kind. */
export function loadEveryType(box) {
  return box.run(curate, box.write('in/a.json', '{"id": 4611686018427387905, "at": "2026-01-31T10:15:30.123456Z"}'), {
    ...{ source_table_name: 't', source_level: 'in', destination_level: 'out', schema: 's', incremental: 'n' },
    flatten_instructions: [{ destination_tablename: 't', flatten_command: QUERY }],
  });
}
