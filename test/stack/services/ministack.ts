import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { OFFLINE_AWS } from '../../support/offline-aws.ts';
import { pythonWith, run } from '../../toolchain/cache.ts';
import { isListening, LOOPBACK, startService } from './processes.ts';

/** Lambda reports a thrown error under its name, which a state machine's retries go by. ministack drops the name. */
const KEEP_ERROR_NAMES = [
  [
    'ministack/core/lambda_runtime.py',
    'error: String(err.message || err), ',
    'error: String(err.message || err), name: err.name, ',
  ],
  [
    'ministack/services/lambda_svc.py',
    '    error_type = "Runtime.HandlerError"\n',
    '    error_type = result.get("name", "Runtime.HandlerError")\n',
  ],
];

/** Its Step Functions has versions, but its CloudFormation lacks their resource type. */
const PUBLISH_MACHINE_VERSIONS = [
  'ministack/services/cloudformation/provisioners.py',
  '    "AWS::Lambda::Version": {\n        "create"',
  `    "AWS::StepFunctions::StateMachineVersion": {
        "create": lambda _id, props, _stack: (json.loads(_sfn._publish_state_machine_version(
            {"stateMachineArn": props["StateMachineArn"], "revisionId": props["StateMachineRevisionId"]}
        )[2])["stateMachineVersionArn"], {}),
    },
    "AWS::Lambda::Version": {\n        "create"`,
];

/** Its Glue numbers a table's versions, but cannot list or delete them. Every number counts until it is deleted. */
const TABLE_VERSIONS = [
  'ministack/services/glue.py',
  '        "UpdateTable": _update_table,\n',
  `        "UpdateTable": _update_table,
        "GetTableVersions": lambda data: json_response({"TableVersions": [
            {"VersionId": str(n)}
            for table in [_tables[data["DatabaseName"] + "/" + data["TableName"]]]
            for n in range(1, int(table.get("VersionId", "1")) + 1) if str(n) not in table.get("Deleted", [])
        ]}),
        "BatchDeleteTableVersion": lambda data: json_response({"Errors": _tables[
            data["DatabaseName"] + "/" + data["TableName"]
        ].setdefault("Deleted", []).extend(data["VersionIds"]) or []}),
`,
];

export const installMinistack = () =>
  pythonWith(
    'ministack',
    ['ministack==1.5.33', 'cryptography', 'cfn-lint==1.64.*'],
    [...KEEP_ERROR_NAMES, PUBLISH_MACHINE_VERSIONS, TABLE_VERSIONS],
  );

/**
 * Makes the certificate, and gives the whole environment of every client. Nothing is inherited, as functions would see
 * it.
 */
export function clientEnvironment({ python, folder, ports }) {
  run(join(python, 'python'), [join(import.meta.dirname, 'certificate.py')], { cwd: folder });
  const certificate = join(folder, 'cert.pem');
  mkdirSync(join(folder, 'tmp'));
  return {
    ...OFFLINE_AWS,
    // The emulated functions run on the first Node on this path.
    PATH: [dirname(process.execPath), python, process.env.PATH].join(':'),
    HOME: folder,
    NODE_COMPILE_CACHE: join(folder, 'compiled'),
    TMPDIR: join(folder, 'tmp'),
    AWS_ENDPOINT_URL: `https://${LOOPBACK}:${ports.aws}`,
    AWS_ENDPOINT_URL_ATHENA: `http://${LOOPBACK}:${ports.athena}`,
    NODE_EXTRA_CA_CERTS: certificate,
    AWS_CA_BUNDLE: certificate,
    SSL_CERT_FILE: certificate,
    npm_config_update_notifier: 'false',
  };
}

/** CloudFormation, IAM (enforced), S3, SQS, SNS, Lambda, Step Functions and Glue. */
export function startMinistack({ python, folder, ports, env }) {
  return startService({
    name: 'ministack',
    folder,
    command: join(python, 'ministack'),
    args: [],
    env: {
      ...env,
      BIND_HOST: LOOPBACK,
      GATEWAY_PORT: String(ports.aws),
      SFTP_ENABLED: '0',
      IOT_MTLS_ENABLED: '0',
      DOCKER_HOST: `unix://${join(folder, 'no-docker')}`,
      AUTH: 'true',
      USE_SSL: '1',
      MINISTACK_SSL_CERT: join(folder, 'cert.pem'),
      MINISTACK_SSL_KEY: join(folder, 'key.pem'),
    },
    isReady: () => isListening(ports.aws),
  });
}
