import { mkdirSync } from 'node:fs';
import { scd2 } from '../../functions/scd2/job.ts';
import { Sandbox } from './sandbox.ts';
import { metadataFor } from './scd2.ts';

export class Histories extends Sandbox {
  constructor(columns, target) {
    super();
    mkdirSync(this.path('in'));
    this.describe(columns, target);
  }

  describe(columns, target) {
    this.write('metadata.json', metadataFor(columns, target));
    return this;
  }

  load(files = {}, options = {}) {
    return this.run(scd2, this.writeAll('in', files), { metadata: 'metadata.json', ...options });
  }

  /** Imports what is at the path. A text is written there first. */
  takeOver(path, text, { ignore, ...options } = {}) {
    const importing = { table: 'history', ignore };
    return this.run(scd2, text ? this.write(path, text) : path, {
      metadata: 'metadata.json',
      importing,
      ...options,
    });
  }

  history() {
    return this.rows('FROM history ORDER BY ALL');
  }
}
