import { defineJob, JobOptions } from '../../layers/job/index.ts';
import { inputOf, readTable, stagedTable } from '../../layers/job/steps.ts';
import { OracleOptions } from '../../layers/options/oracle-options.ts';
import { columns, sql } from '../../layers/sql/index.ts';
import { Sandbox } from './sandbox.ts';

/** The smallest job there is: it reads the table `t`, with the given columns, into the table `loaded`. */
export function readerJob(types, { name = 't', feedOf } = {}) {
  const source = { kind: 'table', name, columns: columns(types) };
  const loaded = {
    name: 'loaded',
    isOverwritten: true,
    columns: columns({ record_no: 'bigint', line_no: 'bigint', ...types }),
  };
  const staged = stagedTable('t', columns({ line: 'bigint', ...types }));
  async function stage(run, chunk) {
    return { into: staged, rows: sql`SELECT *, line_no AS line FROM (${await readTable(run, chunk, source)})` };
  }
  async function write(run, { writer, accepted }) {
    await writer.replace(
      loaded,
      [sql`SELECT *, line AS line_no FROM ${await inputOf(run).accepted(staged)}`],
      accepted,
    );
  }
  return defineJob({
    name: 'reader',
    options: JobOptions.extend({ oracle: OracleOptions.optional() }),
    settings: async (options) => options,
    input: { load: () => 'snapshot', sources: () => [source], feed: feedOf?.(source), stage },
    outputs: [{ tables: () => [loaded], write }],
  });
}

/** Reads files as the table `t`, and gives the run's record with the rows that were loaded and those rejected. */
export async function readFiles(types, files, options) {
  const box = new Sandbox();
  const record = await box.run(readerJob(types), box.writeAll('in', files), options);
  const texts = Object.keys(types).map((column) => `CAST("${column}" AS varchar) AS "${column}"`);
  const loaded = record.status === 'succeeded' ? await box.rows(`SELECT ${texts} FROM loaded ORDER BY record_no`) : [];
  const reasons = record.rejected ? (await box.rejects()).map(({ reason }) => reason) : [];
  return { ...record, loaded, reasons };
}
