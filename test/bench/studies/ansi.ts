import { join } from 'node:path';
import { curate } from '../jobs/curate.ts';
import { costOfFlags, count, generated } from '../timing.ts';

/** curate in ANSI mode, beside the same without it. */
export async function ansi({ folder, size, repeat }) {
  const command = curate.command(await generated(curate, join(folder, 'input'), size));
  const cost = await costOfFlags(join(folder, 'home'), command, ['--ansi'], repeat);
  return `curate on ${count(size)} records: ${cost} times as long as without`;
}
