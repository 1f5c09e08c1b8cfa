import { pipeline } from '../../functions/pipeline/job.ts';
import { Sandbox } from './sandbox.ts';

export const jsonLines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** A pipeline in the folder etl, whose paths below /in are in the sandbox. */
export class Pipelines extends Sandbox {
  constructor(text) {
    super();
    if (text) this.define(text);
  }

  define(text, file = 'etl/main.sql') {
    this.write(file, text);
    return this;
  }

  /** Adds files below /in, and runs the pipeline. */
  update(files = {}, options = {}) {
    this.writeAll('in', files);
    return this.run(pipeline, [], { pipeline: 'etl', path: { '/in': this.path('in') }, ...options });
  }

  /** The same, for a run that must succeed. */
  async load(files, options) {
    const run = await this.update(files, options);
    if (run.status !== 'succeeded') throw new Error(`The run has ${run.status}. ${run.error}`);
    return run;
  }

  undo(run) {
    return this.rollBack(pipeline, run);
  }

  sorted(table) {
    return this.rows(`FROM ${table} ORDER BY ALL`);
  }

  async types(table) {
    return (await this.query(`DESCRIBE ${table}`)).map((column) => `${column.column_name} ${column.column_type}`);
  }

  async check(options = {}) {
    return (await pipeline.check({ pipeline: 'etl', ...options }, { folder: this.folder })).report;
  }
}
