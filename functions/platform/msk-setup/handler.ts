import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { messageOf } from '../../../layers/base/errors.ts';
import { type SetupRequest, setUp } from './set-up.ts';

/** Behind the custom resources of an MSK cluster. It deletes nothing: a topic goes only with its cluster. */
export async function handler(event: CloudFormationCustomResourceEvent<SetupRequest>): Promise<void> {
  const { RequestType, StackId, RequestId, LogicalResourceId } = event;
  const outcome = await (RequestType === 'Delete' ? Promise.resolve({}) : setUp(event.ResourceProperties)).then(
    (Data) => ({ Status: 'SUCCESS', Data }),
    (error) => ({ Status: 'FAILED', Reason: messageOf(error).slice(0, 1000) }),
  );
  const body = JSON.stringify({
    ...outcome,
    StackId,
    RequestId,
    LogicalResourceId,
    PhysicalResourceId: LogicalResourceId,
  });
  // The address is signed for a request with no content type, which `fetch` adds to a text but not to bytes.
  const response = await fetch(event.ResponseURL, { method: 'PUT', body: Buffer.from(body) });
  if (!response.ok) throw new Error(`CloudFormation did not take the answer (${response.status}).`);
}
