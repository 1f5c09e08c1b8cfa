import { writeLines } from '../../duckdb/files.ts';
import type { Publisher } from '../ports/publisher.ts';
import type { Run } from './run.ts';

/** JSON Lines. Sending the same events again replaces their file. */
export function filePublisher({ engine, output, scratch }: Run, topic: string): Publisher {
  return {
    check: async () => undefined,
    async publish(name, events) {
      const path = scratch.file('jsonl');
      const written = await engine.run(writeLines(events, path));
      if (written > 0) await output.moveIn(`${topic}/${name}.jsonl`, path);
      return written;
    },
  };
}
