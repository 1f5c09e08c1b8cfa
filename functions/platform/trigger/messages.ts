import * as z from 'zod';
import { decodeKey } from '../../../layers/adapters/aws/s3-events.ts';
import { InputError } from '../../../layers/base/errors.ts';
import { pathToLoad, type Route } from '../../../layers/config/routes.ts';

/** A path that a message asks a job to load. */
export interface Drop {
  route: Route;
  /** Missing for a run on the job's feed. */
  path?: string;
  time: string;
}

const S3Notification = z.object({
  Records: z.array(
    z.object({
      eventName: z.string(),
      eventTime: z.iso.datetime(),
      s3: z.object({ object: z.object({ key: z.string() }) }),
    }),
  ),
});
/** Sent once, when the notification is set up. */
const S3TestEvent = z.object({ Event: z.literal('s3:TestEvent') });
/** From a job that has written the target's input, or sent back from the dead-letter queue. */
const AddressedDrop = z.object({
  job: z.string(),
  target: z.string(),
  paths: z.array(z.string()),
  time: z.iso.datetime().optional(),
});

const Message = z.union([S3Notification, S3TestEvent, AddressedDrop]);

/** Throws an `InputError` for a message that can never be handled. */
export function dropsIn(body: string, routes: Route[]): Drop[] {
  const message = parsed(body);
  if ('Event' in message) return [];
  if ('paths' in message) {
    const route = routes.find(({ job, target }) => job === message.job && target === message.target);
    if (!route) throw new InputError('The message names a job that this environment does not run.');
    const { paths, time = new Date().toISOString() } = message;
    return paths.length > 0 ? paths.map((path) => ({ route, path, time })) : [{ route, time }];
  }
  return message.Records.filter(({ eventName }) => eventName.includes('ObjectCreated')).flatMap(({ s3, eventTime }) => {
    const key = decoded(s3.object.key);
    return routes.flatMap((route) => {
      const path = pathToLoad(route, key);
      return path ? { route, path, time: eventTime } : [];
    });
  });
}

/** The paths that a message is about, whichever job they belong to. Undefined if it can never be handled. */
export function pathsIn(body: string): string[] | undefined {
  try {
    const message = parsed(body);
    if ('Event' in message) return [];
    return 'paths' in message ? message.paths : message.Records.map(({ s3 }) => decoded(s3.object.key));
  } catch {
    return undefined;
  }
}

function parsed(body: string): z.infer<typeof Message> {
  const message = Message.safeParse(attempt(() => JSON.parse(body), 'The message is not JSON.')).data;
  if (!message) throw new InputError('The message is not an S3 notification.');
  return message;
}

const decoded = (key: string) => attempt(() => decodeKey(key), 'The key is not URL-encoded.');

function attempt<T>(read: () => T, message: string): T {
  try {
    return read();
  } catch (error) {
    throw new InputError(message, { cause: error });
  }
}
