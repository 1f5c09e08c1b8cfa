import { type BaseOptions, compatibilityPartitioner, ProduceAcks, Producer } from '@platformatic/kafka';
import pRetry from 'p-retry';
import type { Cluster } from './cluster.ts';
import { before, isRefusal } from './failures.ts';

/** One record for the broker. */
export interface Message {
  topic: string;
  key: Buffer;
  /** A tombstone has none. */
  value?: Buffer;
}

/** Long enough for a broker to restart or a leader to move, and short enough for a run to fail within a minute. */
const PATIENCE_MS = 45_000;
const PAUSE_MS = 1_000;

/** A producer that partitions as Java's does, and outlasts a broker's absence. */
export class PatientProducer {
  readonly #options: BaseOptions;
  readonly #cluster: Cluster;
  #producer?: Producer;

  constructor(options: BaseOptions, cluster: Cluster) {
    this.#options = options;
    this.#cluster = cluster;
  }

  /** Gets a producer's id, which `send` would do by itself. */
  start(): Promise<void> {
    return this.#patiently((producer) => producer.initIdempotentProducer({}));
  }

  /** Resolves when all replicas have the messages. The client's retries repeat none; ours, on a new producer, may. */
  send(messages: Message[]): Promise<void> {
    return this.#patiently((producer) => producer.send({ messages }));
  }

  #patiently(act: (producer: Producer) => Promise<unknown>): Promise<void> {
    const deadline = Date.now() + PATIENCE_MS;
    const attempt = async () => {
      this.#producer ??= new Producer({
        ...this.#options,
        idempotent: true,
        acks: ProduceAcks.ALL,
        compression: 'lz4',
        partitioner: compatibilityPartitioner,
        // They all go to the leader that it knows. A new producer asks who leads now.
        retries: 3,
        retryDelay: PAUSE_MS,
      });
      await before(deadline, act(this.#producer));
    };
    return pRetry(attempt, {
      retries: Infinity,
      factor: 1,
      minTimeout: PAUSE_MS * 0.75,
      randomize: true,
      onFailedAttempt: () => this.close(),
      shouldRetry: ({ error }) => !isRefusal(error, this.#cluster) && Date.now() + PAUSE_MS < deadline,
    });
  }

  async close(): Promise<void> {
    const producer = this.#producer;
    this.#producer = undefined;
    // A broker that has gone quiet does not answer a goodbye either.
    if (producer) await before(Date.now() + PAUSE_MS, producer.close()).catch(() => {});
  }
}
