import {
  ChangeMessageVisibilityCommand,
  DeleteMessageCommand,
  type Message,
  ReceiveMessageCommand,
  SendMessageCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { pathsIn } from '../../../functions/platform/trigger/messages.ts';
import { eachAtMost } from '../../../layers/base/concurrency.ts';
import type { Deployed } from './deployed.ts';

/** A message that was given up on. */
export interface DeadLetter {
  id: string;
  sentAt: string;
  reason: string;
  /** Missing if it is no drop, in which case sending it again would not help. */
  paths?: string[];
  body: string;
}

/** The queue, for as long as its messages are held. */
export interface DeadLetters {
  /** Oldest first. */
  letters: DeadLetter[];
  resend(letter: DeadLetter): Promise<void>;
  remove(letter: DeadLetter): Promise<void>;
}

/** If this command dies, the messages that it holds are back in the queue after this time. */
const HOLD_SECONDS = 120;

/** SQS shows a message only to whoever takes it. So all are taken, and those that `use` leaves are put back. */
export async function withDeadLetters(
  { clientOptions, outputs }: Deployed,
  use: (queue: DeadLetters) => Promise<void>,
): Promise<void> {
  const client = new SQSClient({ ...clientOptions, useQueueUrlAsEndpoint: false });
  const QueueUrl = outputs.DeadLetterQueueUrl;
  const held = new Map<string, Message>();
  const receive = new ReceiveMessageCommand({
    QueueUrl,
    MaxNumberOfMessages: 10,
    VisibilityTimeout: HOLD_SECONDS,
    // Without a wait SQS asks only some of its servers, and may answer with none while there are some.
    WaitTimeSeconds: 1,
    MessageAttributeNames: ['All'],
    MessageSystemAttributeNames: ['SentTimestamp'],
  });
  async function remove({ id }: DeadLetter): Promise<void> {
    await client.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle: held.get(id)?.ReceiptHandle }));
    held.delete(id);
  }
  async function resend(letter: DeadLetter): Promise<void> {
    await client.send(new SendMessageCommand({ QueueUrl: outputs.DropQueueUrl, MessageBody: letter.body }));
    await remove(letter);
  }

  try {
    for (let before = -1; held.size > before; ) {
      before = held.size;
      for (const message of (await client.send(receive)).Messages ?? []) held.set(message.MessageId ?? '', message);
    }
    const letters = Array.from(held.values(), letterOf).sort((a, b) => a.sentAt.localeCompare(b.sentAt));
    await use({ letters, resend, remove });
  } finally {
    await eachAtMost(8, held.values(), ({ ReceiptHandle }) =>
      client.send(new ChangeMessageVisibilityCommand({ QueueUrl, ReceiptHandle, VisibilityTimeout: 0 })),
    );
  }
}

function letterOf({ MessageId: id = '', Body: body = '', Attributes, MessageAttributes: told }: Message): DeadLetter {
  return {
    id,
    sentAt: new Date(Number(Attributes?.SentTimestamp ?? 0)).toISOString(),
    // The second is EventBridge Scheduler's word for it.
    reason:
      (told?.reason ?? told?.ERROR_MESSAGE)?.StringValue ?? 'It could not be handled, however often it was tried.',
    paths: pathsIn(body),
    body,
  };
}
