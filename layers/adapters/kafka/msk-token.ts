import { generateAuthToken } from 'aws-msk-iam-sasl-signer-js';

/** Signed with the caller's AWS credentials, for the region in the brokers' names. It lasts up to 15 minutes. */
export async function mskToken([broker = '']: string[]): Promise<string> {
  const region = /\.kafka(?:-serverless)?\.([a-z\d-]+)\.amazonaws\./.exec(broker)?.[1] ?? process.env.AWS_REGION ?? '';
  return (await generateAuthToken({ region })).token;
}
