import { sbdl } from '../../../functions/sbdl/job.ts';
import { contractFiles, DAY } from '../../support/contracts.ts';
import { Sandbox } from '../../support/sandbox.ts';

export class Topics extends Sandbox {
  /** `rows` are the lists of accounts, parties and addresses, or files by name. The run comes with its own `lines`. */
  async publish(rows, options) {
    const input = this.writeAll('in', Array.isArray(rows) ? contractFiles(...rows) : rows);
    const run = await this.run(sbdl, input, { loadDate: DAY, ...options });
    const lines = this.lines(run.runId);
    const payloads = Object.fromEntries(
      lines.map((line) => JSON.parse(line)).map(({ keys, payload }) => [keys[0].keyValue, payload]),
    );
    return { ...run, lines, payloads };
  }

  lines(runId = '') {
    const files = Object.entries(this.files('home/topics')).filter(([name]) => name.includes(runId));
    return files.flatMap(([, text]) => text.trimEnd().split('\n'));
  }
}
