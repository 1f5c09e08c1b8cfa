import { publish } from '../../functions/publish/job.ts';
import { Pipelines } from './pipelines.ts';

/** What a consumer has once it has applied events in order: by key, the values of the columns that are not null. */
export function rebuilt(events) {
  const rows = new Map();
  for (const { keys, payload } of events) {
    const key = keys.map(({ keyValue }) => keyValue).join();
    const { operation } = Object.values(payload)[0];
    const row = operation === 'UPDATE' ? { ...rows.get(key) } : {};
    for (const [column, { newValue }] of Object.entries(payload)) {
      if (newValue === undefined) delete row[column];
      else row[column] = newValue;
    }
    if (operation === 'DELETE') rows.delete(key);
    else rows.set(key, row);
  }
  return Object.fromEntries(rows);
}

/** A table `t` that a query fills, and its events. */
export class Published extends Pipelines {
  fill(query) {
    return this.define(`CREATE MATERIALIZED VIEW t AS ${query}`).load();
  }

  async publish(query, options) {
    if (query) await this.fill(query);
    return this.run(publish, [], { table: 't', key: 'id', eventType: 'Thing', ...options });
  }

  /** The lines of a run, or of all runs in order. */
  lines(run) {
    const files = Object.entries(this.files('home/topics')).filter(([name]) => name.includes(run?.runId ?? ''));
    return files.flatMap(([, text]) => text.trimEnd().split('\n'));
  }

  events(run) {
    return this.lines(run).map((line) => JSON.parse(line));
  }
}
