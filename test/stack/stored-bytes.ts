import { GetObjectCommand, ListObjectVersionsCommand } from '@aws-sdk/client-s3';
import { filesHolding } from '../support/erasure.ts';
import { Sandbox } from '../support/sandbox.ts';
import { outputs, s3 } from './deployed.ts';

async function* versionsIn(Bucket, from = {}) {
  const page = await s3.send(new ListObjectVersionsCommand({ Bucket, ...from }));
  yield* page.Versions ?? [];
  if (page.IsTruncated)
    yield* versionsIn(Bucket, { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker });
}

/** The objects and old versions in the data and output buckets that hold a text. */
export async function objectsHolding(text) {
  const copy = new Sandbox();
  for (const [name, Bucket] of Object.entries({ data: outputs.DataBucket, output: outputs.OutputBucket }))
    for await (const { Key, VersionId } of versionsIn(Bucket)) {
      const { Body } = await s3.send(new GetObjectCommand({ Bucket, Key, VersionId }));
      copy.write(`${name}/${Key}.${VersionId}`, await Body.transformToByteArray());
    }
  return filesHolding(copy.folder, text);
}
