/** For anything that loads an AWS SDK or the CDK: it can reach no account and sends nothing out. */
export const OFFLINE_AWS = {
  AWS_ENDPOINT_URL: 'https://127.0.0.1:4566',
  AWS_REGION: 'us-east-1',
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_EC2_METADATA_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  CDK_DISABLE_VERSION_CHECK: 'true',
};
