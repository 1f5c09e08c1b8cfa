import { globSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Broker, countMessages, createTopic, kafkaTool } from '../../stack/services/kafka.ts';
import { sbdl } from '../jobs/sbdl.ts';
import { duckdb, generated, median, millrace, peak } from '../timing.ts';

const PRODUCER = ['acks=all', 'enable.idempotence=true', 'compression.type=lz4', 'batch.size=131072', 'linger.ms=20'];

/** sbdl to a broker on this machine, beside Kafka's own performance tool sending as many of the same events. */
export async function toBroker({ folder, size, repeat }) {
  const home = join(folder, 'home');
  const command = sbdl.command(await generated(sbdl, join(folder, 'input'), size));
  await millrace(home, command);
  const sample = join(folder, 'sample.jsonl');
  await duckdb(
    ':memory:',
    `COPY (SELECT encode(json || chr(10)) FROM read_ndjson_objects('${home}/topics/**/*.jsonl') LIMIT 20000)
      TO '${sample}' (FORMAT blob)`,
  );
  const broker = await Broker.create(folder);
  const rounds = [];
  try {
    for (let round = 0; round < repeat; round++) {
      const topics = [`ours-${round}`, `theirs-${round}`];
      await Promise.all(topics.map((topic) => createTopic(broker.plain, topic)));
      rmSync(home, { recursive: true });
      const whole = await millrace(home, [...command, '--brokers', broker.plain, '--topic', topics[0]]);
      const { sent, steps } = JSON.parse(readFileSync(globSync(join(home, 'runs/sbdl/*.json'))[0], 'utf8'));
      const printed = await kafkaTool(
        'ProducerPerformance',
        ...['--topic', topics[1], '--num-records', `${sent}`, '--throughput', '-1', '--payload-file', sample],
        ...['--producer-props', `bootstrap.servers=${broker.plain}`, ...PRODUCER],
      );
      for (const topic of topics) {
        if ((await countMessages(broker.plain, topic)) !== sent)
          throw new Error(`${topic} lacks some of ${sent} events.`);
      }
      const rate = Number([...printed.matchAll(/([\d.]+) records\/sec/g)].at(-1)[1]);
      const publishing = steps.find(({ name }) => name === 'publish-events').durationMs / 1000;
      rounds.push({ sent, whole, step: { seconds: publishing }, tool: { seconds: sent / rate } });
    }
  } finally {
    await broker.kill();
  }
  const runsOf = (part) => rounds.map((round) => round[part]);
  const rateOf = (part) => Math.round(rounds[0].sent / median(runsOf(part))).toLocaleString('en-US');
  return (
    `${rateOf('step')} events a second while publishing, beside ${rateOf('tool')} for Kafka's tool; ` +
    `the whole run ${median(runsOf('whole')).toFixed(2)} s, ${peak(runsOf('whole'))} MiB`
  );
}
