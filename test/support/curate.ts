import { curate } from '../../functions/curate/job.ts';
import { Sandbox } from './sandbox.ts';

/** A source of curate's in a sandbox, with a query for each table. It is upserted by `id`. */
export function source(queries = { t: 'select * from json' }, defaults = {}) {
  const box = new Sandbox();
  let files = 0;
  const run = (options) =>
    box.run(curate, box.path('in/S/SRC'), {
      ...{
        source_table_name: 'SRC',
        source_level: 'in',
        destination_level: 'lake/Out/',
        schema: 'S',
        incremental: 'y',
        pkey: 'id',
      },
      flatten_instructions: Object.entries(queries).map(([table, query]) => ({
        destination_tablename: table,
        flatten_command: query,
      })),
      ...defaults,
      ...options,
    });
  /** Adds a file of these records, or of this text, and runs. */
  const load = (records, options) => {
    box.write(
      `in/S/SRC/${++files}.json`,
      typeof records === 'string' ? records : records.map((record) => JSON.stringify(record)).join('\n'),
    );
    return run(options);
  };
  const types = async () =>
    Object.fromEntries(await box.rows('SELECT column_name, column_type FROM (DESCRIBE out_s.t)'));
  return {
    box,
    run,
    load,
    types,
    rows: (columns = '*', table = 't') => box.rows(`SELECT ${columns} FROM out_s.${table} ORDER BY ALL`),
  };
}
