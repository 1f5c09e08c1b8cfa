import type { SQSBatchResponse, SQSRecord } from 'aws-lambda';
import type { ExecutionInput } from '../../../layers/adapters/aws/protocol.ts';
import { failureOf } from '../../../layers/base/errors.ts';
import type { Route } from '../../../layers/config/routes.ts';
import { Inbox, loadRequestName } from '../../../layers/core/inbox/inbox.ts';
import type { ObjectStore } from '../../../layers/core/ports/object-store.ts';
import { type Drop, dropsIn } from './messages.ts';

export interface Trigger {
  routes: Route[];
  store: ObjectStore;
  startExecution(job: string, name: string, input: ExecutionInput): Promise<void>;
  sendDeadLetter(body: string, reason: string): Promise<void>;
  warn(message: string): void;
}

type Message = Pick<SQSRecord, 'messageId' | 'receiptHandle' | 'body'>;

/**
 * Starts one execution for all the files of a job in a batch, or one for each snapshot. Reports what SQS should send
 * again.
 */
export async function startRuns(messages: Message[], trigger: Trigger): Promise<SQSBatchResponse> {
  const failed = new Set<string>();
  const orRetry = (work: Promise<void>, sources: Message[]) =>
    work.catch((error) => {
      trigger.warn(failureOf(error).message);
      for (const { messageId } of sources) failed.add(messageId);
    });

  const groups = new Map<string, { first: Drop; paths: Set<string>; sources: Message[] }>();
  for (const message of messages) {
    try {
      for (const drop of dropsIn(message.body, trigger.routes)) {
        const { job, target, rule } = drop.route;
        const key = JSON.stringify([job, target, drop.path ? rule.startsOn === 'each file' || drop.path : drop.time]);
        const group = groups.get(key) ?? { first: drop, paths: new Set(), sources: [] };
        if (drop.path) group.paths.add(drop.path);
        group.sources.push(message);
        groups.set(key, group);
      }
    } catch (error) {
      await orRetry(trigger.sendDeadLetter(message.body, failureOf(error).message), [message]);
    }
  }

  for (const [key, { first, paths, sources }] of groups) {
    // A receipt handle is new with each delivery, so a message that comes again gets an execution again.
    const name = loadRequestName(first.time, [key, sources.map((message) => message.receiptHandle)]);
    await orRetry(requestLoad(trigger, first.route, name, [...paths]), sources);
  }
  return { batchItemFailures: [...failed].map((itemIdentifier) => ({ itemIdentifier })) };
}

async function requestLoad(trigger: Trigger, { job, target }: Route, name: string, paths: string[]): Promise<void> {
  await new Inbox(trigger.store, job, target).put({ name, paths });
  await trigger.startExecution(job, name, { announcement: name, target });
}
