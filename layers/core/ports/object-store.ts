import { MillraceError } from '../../base/errors.ts';

/** Objects by key. A write is seen whole or not at all. A folder is a key prefix that ends in a slash. */
export interface ObjectStore {
  /** Where the objects are, as a user would write it. */
  readonly location: string;
  get(key: string): Promise<Buffer | undefined>;
  put(key: string, body: Buffer | string): Promise<void>;
  /** Puts many small objects, by key. If it fails, any of them may have been written. */
  putAll(objects: Map<string, string>): Promise<void>;
  /** Writes the object only if it does not exist, and says whether it did. Of racing writers, exactly one wins. */
  create(key: string, body: Buffer | string): Promise<boolean>;
  /** The keys in a folder, at any depth, sorted. With `after`, only those that sort after that key. */
  list(folder: string, after?: string): Promise<string[]>;
  /** The objects in a folder, at any depth. A time is in milliseconds since the epoch. */
  objects(folder: string): Promise<{ key: string; size: number; modifiedAt?: number }[]>;
  /** The keys that are in no folder and start with this text, sorted. */
  keysStartingWith(prefix: string): Promise<string[]>;
  /** In bytes. Throws if there is no such object. */
  sizeOf(key: string): Promise<number>;
  remove(keys: string[]): Promise<void>;
  removeFolder(folder: string): Promise<void>;
  /** Deletes for good whatever the store has kept of the objects that were overwritten or removed. */
  removeOldVersions(): Promise<void>;
  /** Stores a local file, which is gone afterwards. */
  moveIn(key: string, path: string): Promise<void>;
  /** A local path at which the object can be read. A store that has to download it uses `sparePath`. */
  localPath(key: string, sparePath: string): Promise<string>;
}

/** How many requests to make at once when there are many small objects. */
export const SMALL_OBJECTS = { concurrency: 32 };

export async function requireObject(store: ObjectStore, key: string): Promise<Buffer> {
  const body = await store.get(key);
  if (!body) throw new MillraceError(`${key} is missing from ${store.location}.`);
  return body;
}
