import type { Sql } from '../../sql/index.ts';

/** One topic. */
export interface Publisher {
  /** Throws if events could not be sent now. Gives the topic's own limit on a message's bytes, if it tells one. */
  check(): Promise<number | undefined>;
  /**
   * Sends the rows of a DuckDB query with the texts `key` and `line`, and gives their number once all are
   * acknowledged. A line is a message's value, and has no line feed. An empty one is a tombstone. `name` is the same
   * when the same events are sent again.
   */
  publish(name: string, events: Sql, maxBytes: number): Promise<number>;
}

/** What Kafka adds to a key and a value, at most: the headers of a batch and of a record. */
export const MESSAGE_OVERHEAD_BYTES = 96;
