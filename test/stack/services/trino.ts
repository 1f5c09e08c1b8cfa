import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cached, downloadFromMaven, run } from '../../toolchain/cache.ts';
import { LOOPBACK, startService, writeProperties } from './processes.ts';

const VERSION = 476;

export function installTrino() {
  return cached(`trino-${VERSION}`, (folder) => {
    downloadFromMaven(`io.trino:trino-server:${VERSION}:tar.gz`, folder);
    const archive = join(folder, `trino-server-${VERSION}.tar.gz`);
    // Plugins share their jars as hard links, so all of it is unpacked before the unwanted ones go.
    run('tar', ['-xzf', archive, '--strip-components=1'], { cwd: folder });
    rmSync(archive);
    for (const plugin of readdirSync(join(folder, 'plugin'))) {
      if (plugin !== 'hive' && plugin !== 'iceberg') rmSync(join(folder, 'plugin', plugin), { recursive: true });
    }
  });
}

/** The tests' queries are many and small, so an optimising compiler and a concurrent collector would not pay. */
const FOR_TESTS = ['-Xms2G', '-Xmx2G', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];
const FOR_LARGE_QUERIES = ['-Xmx12G', '-XX:+UseG1GC'];

/** Athena's engine, with Iceberg and external tables in one catalog, on the emulated Glue and S3. */
export function startTrino({ trino, javaHome, folder: parent, ports, env, isLarge }) {
  const folder = join(parent, 'trino');
  const aws = {
    region: env.AWS_REGION,
    'aws-access-key': env.AWS_ACCESS_KEY_ID,
    'aws-secret-key': env.AWS_SECRET_ACCESS_KEY,
  };
  const prefixed = (prefix, properties) => Object.entries(properties).map(([key, value]) => [prefix + key, value]);
  const shared = Object.fromEntries([
    ...prefixed('hive.metastore.glue.', { ...aws, 'endpoint-url': env.AWS_ENDPOINT_URL }),
    ...prefixed('s3.', { ...aws, endpoint: env.AWS_ENDPOINT_URL, 'path-style-access': true }),
    ['fs.native-s3.enabled', true],
  ]);
  writeProperties(join(folder, 'etc/catalog/awsdatacatalog.properties'), {
    'connector.name': 'hive',
    'hive.metastore': 'glue',
    'hive.iceberg-catalog-name': 'iceberg',
    'hive.non-managed-table-writes-enabled': true,
    'hive.recursive-directories': true,
    'hive.collect-column-statistics-on-write': false,
    ...shared,
  });
  writeProperties(join(folder, 'etc/catalog/iceberg.properties'), {
    'connector.name': 'iceberg',
    'iceberg.catalog.type': 'glue',
    'iceberg.hive-catalog-name': 'awsdatacatalog',
    'iceberg.extended-statistics.collect-on-write': false,
    ...shared,
  });
  const url = `http://${LOOPBACK}:${ports.trino}`;
  writeProperties(join(folder, 'etc/config.properties'), {
    coordinator: true,
    'http-server.http.port': ports.trino,
    'http-server.log.enabled': false,
    'discovery.uri': url,
    'node.environment': 'test',
    'node.bind-ip': LOOPBACK,
    'node.internal-address': LOOPBACK,
    'task.cpu-timer-enabled': false,
    'query.max-history': 10,
    'query.min-expire-age': '30s',
  });
  symlinkSync(join(trino, 'plugin'), join(folder, 'plugin'));

  const trustStore = join(folder, 'trust.p12');
  const keytool = [
    '-importcert',
    '-noprompt',
    '-file',
    env.SSL_CERT_FILE,
    '-keystore',
    trustStore,
    '-storepass',
    'changeit',
  ];
  run(join(javaHome, 'bin/keytool'), keytool, { stdio: 'ignore' });
  return startService({
    name: 'trino',
    folder,
    command: join(javaHome, 'bin/java'),
    args: [
      ...(isLarge ? FOR_LARGE_QUERIES : FOR_TESTS),
      '-XX:ReservedCodeCacheSize=256M',
      ...['-Djdk.attach.allowAttachSelf=true', '-XX:+EnableDynamicAgentLoading'],
      ...['-Duser.timezone=UTC', '-Dfile.encoding=UTF-8', '-Dconfig=etc/config.properties'],
      ...[`-Djavax.net.ssl.trustStore=${trustStore}`, '-Djavax.net.ssl.trustStorePassword=changeit'],
      ...['-cp', join(trino, 'lib/*'), 'io.trino.server.TrinoServer'],
    ],
    env,
    isReady: async () => !(await (await fetch(`${url}/v1/info`)).json()).starting,
  });
}
