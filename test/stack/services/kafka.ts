import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cached, findJava, jarsFromMaven, requireTool } from '../../toolchain/cache.ts';
import { freePort, LOOPBACK, startService, writeProperties } from './processes.ts';

const VERSION = '4.1.2';

export const KAFKA_LOGIN = { username: 'millrace', password: 'not-a-real-password' };

export function installKafka() {
  requireTool('mvn', 'Maven');
  const artifacts = ['kafka_2.13', 'kafka-tools'].map((name) => `org.apache.kafka:${name}:${VERSION}`);
  return cached(`kafka-${VERSION}`, (folder) => jarsFromMaven(artifacts, folder));
}

const java = (main, args, options = []) => [
  join(findJava(17), 'bin/java'),
  [
    '-Xmx1g',
    ...options,
    '-Dfile.encoding=UTF-8',
    '-Dstdout.encoding=UTF-8',
    '-Djava.net.preferIPv4Stack=true',
    '-cp',
    join(installKafka(), 'lib/*'),
    main,
    ...args,
  ],
];

/** For a tool that ends before the optimising compiler has paid for itself. */
const SHORT_LIVED = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

/** One of Kafka's own tools, such as `TopicCommand`. Gives what it prints. */
export const kafkaTool = (name, ...args) => withInput('', name, args);

async function withInput(input, name, args) {
  const main = name.startsWith('kafka.') ? name : `org.apache.kafka.tools.${name}`;
  const options = name === 'ProducerPerformance' ? [] : SHORT_LIVED;
  const running = promisify(execFile)(...java(main, args, options), { maxBuffer: 2 ** 30, timeout: 600_000 });
  running.child.stdin.end(input);
  return (await running).stdout;
}

/**
 * One broker on loopback. With `certificates`, a folder with cert.pem and key.pem, it also takes SCRAM and PLAIN over
 * TLS.
 */
export class Broker {
  static async create(parent, certificates) {
    const [plain, secure, controller] = [await freePort(), await freePort(), await freePort()].map(
      (port) => `${LOOPBACK}:${port}`,
    );
    const broker = Object.assign(new Broker(), { folder: join(parent, 'kafka'), plain, secure });
    const listeners = [`PLAINTEXT://${plain}`, ...(certificates ? [`SASL_SSL://${secure}`] : [])];
    mkdirSync(broker.folder);
    writeProperties(join(broker.folder, 'server.properties'), {
      'process.roles': 'broker,controller',
      'node.id': 1,
      'controller.quorum.voters': `1@${controller}`,
      'controller.listener.names': 'CONTROLLER',
      listeners: [...listeners, `CONTROLLER://${controller}`],
      'advertised.listeners': listeners,
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
      'log.dirs': join(broker.folder, 'data'),
      'auto.create.topics.enable': false,
      'offsets.topic.replication.factor': 1,
      'offsets.topic.num.partitions': 1,
      'group.initial.rebalance.delay.ms': 0,
      ...(certificates && signIn(broker.folder, certificates)),
    });
    const scram = `SCRAM-SHA-512=[name=${KAFKA_LOGIN.username},password=${KAFKA_LOGIN.password}]`;
    await kafkaTool(
      'kafka.tools.StorageTool',
      'format',
      '-t',
      'bWlsbHJhY2UtdGVzdC0wMQ',
      '-c',
      join(broker.folder, 'server.properties'),
      '--add-scram',
      scram,
    );
    return broker.start();
  }

  async start() {
    const [command, args] = java('kafka.Kafka', ['server.properties']);
    const isReady = () => kafkaTool('TopicCommand', '--bootstrap-server', this.plain, '--list').then(() => true);
    this.process = await startService({ name: 'kafka', folder: this.folder, command, args, env: {}, isReady });
    return this;
  }

  async kill() {
    if (this.process.kill('SIGKILL')) await once(this.process, 'exit');
  }
}

function signIn(folder, certificates) {
  const store = join(folder, 'keystore.pem');
  writeFileSync(store, ['key.pem', 'cert.pem'].map((file) => readFileSync(join(certificates, file), 'utf8')).join(''));
  const module = 'org.apache.kafka.common.security';
  return {
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': store,
    'sasl.enabled.mechanisms': 'SCRAM-SHA-512,PLAIN',
    'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config': `${module}.scram.ScramLoginModule required;`,
    'listener.name.sasl_ssl.plain.sasl.jaas.config':
      `${module}.plain.PlainLoginModule required ` + `user_${KAFKA_LOGIN.username}="${KAFKA_LOGIN.password}";`,
  };
}

export function createTopic(address, topic, ...more) {
  return kafkaTool(
    'TopicCommand',
    '--bootstrap-server',
    address,
    '--create',
    '--topic',
    topic,
    '--partitions',
    '12',
    ...more,
  );
}

/** Sends `[key, value]` pairs with Kafka's Java producer. */
export function produce(address, topic, messages) {
  const lines = messages.map((message) => `${message.join('\t')}\n`).join('');
  return withInput(lines, 'ConsoleProducer', [
    '--bootstrap-server',
    address,
    '--topic',
    topic,
    '--property',
    'parse.key=true',
  ]);
}

/** How many messages a topic holds. */
export async function countMessages(address, topic) {
  const offsets = await kafkaTool('GetOffsetShell', '--bootstrap-server', address, '--topic', topic);
  return offsets
    .trim()
    .split('\n')
    .reduce((sum, line) => sum + Number(line.split(':').at(-1)), 0);
}

/** All of a topic, as Kafka's Java consumer reads it. */
export async function consume(address, topic) {
  const total = await countMessages(address, topic);
  if (total === 0) return [];
  const shown = ['print.partition=true', 'print.offset=true', 'print.key=true'].flatMap((property) => [
    '--property',
    property,
  ]);
  const text = await kafkaTool(
    'consumer.ConsoleConsumer',
    '--bootstrap-server',
    address,
    '--topic',
    topic,
    '--from-beginning',
    '--max-messages',
    `${total}`,
    ...shown,
  );
  return Array.from(
    text.matchAll(/^Partition:(\d+)\tOffset:(\d+)\t(.*?)\t(.*)$/gm),
    ([, partition, offset, key, value]) => ({
      partition: Number(partition),
      offset: Number(offset),
      key,
      value,
    }),
  );
}
