import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { CLIENT_OPTIONS } from './clients.ts';
import { variable } from './deployment.ts';

const sqs = new SQSClient(CLIENT_OPTIONS);

export async function sendDrop(body: string): Promise<void> {
  await sqs.send(new SendMessageCommand({ QueueUrl: variable('DROP_QUEUE_URL'), MessageBody: body }));
}

/** Sets a message aside at once, with the reason, where retrying it could not help. */
export async function sendDeadLetter(body: string, reason: string): Promise<void> {
  await sqs.send(
    new SendMessageCommand({
      QueueUrl: variable('DEAD_LETTER_QUEUE_URL'),
      MessageBody: body,
      MessageAttributes: { reason: { DataType: 'String', StringValue: reason } },
    }),
  );
}
