import { createReadStream, createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import {
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectVersionsCommand,
  type ListObjectVersionsRequest,
  NoSuchKey,
  type ObjectIdentifier,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
  S3ServiceException,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import pRetry from 'p-retry';
import { eachAtMost } from '../../base/concurrency.ts';
import { MillraceError } from '../../base/errors.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../../core/ports/object-store.ts';

const KEYS_PER_DELETE = 1000;
const CONFLICT_RETRIES = 5;

/** Objects in a bucket, with `root` in front of every key. */
export class S3Store implements ObjectStore {
  readonly location: string;
  readonly #client: S3Client;
  readonly #bucket: string;
  readonly #root: string;

  constructor({ client, bucket, root = '' }: { client: S3Client; bucket: string; root?: string }) {
    this.location = `s3://${bucket}/${root}`;
    this.#client = client;
    this.#bucket = bucket;
    this.#root = root;
  }

  async get(key: string): Promise<Buffer | undefined> {
    try {
      return await buffer(await this.stream(key));
    } catch (error) {
      if (error instanceof NoSuchKey) return undefined;
      throw error;
    }
  }

  /** `range` is the value of an HTTP Range header. */
  async stream(key: string, range?: string): Promise<Readable> {
    const { Body } = await this.#client.send(new GetObjectCommand({ ...this.#address(key), Range: range }));
    if (!(Body instanceof Readable)) throw new MillraceError(`S3 sent no body for ${this.location}${key}.`);
    return Body;
  }

  async put(key: string, body: Buffer | string): Promise<void> {
    await this.#client.send(
      new PutObjectCommand({ ...this.#address(key), Body: typeof body === 'string' ? Buffer.from(body) : body }),
    );
  }

  putAll(objects: Map<string, string>): Promise<void> {
    return eachAtMost(SMALL_OBJECTS.concurrency, objects, ([key, body]) => this.put(key, body));
  }

  create(key: string, body: Buffer | string): Promise<boolean> {
    const put = () => this.#client.send(new PutObjectCommand({ ...this.#address(key), Body: body, IfNoneMatch: '*' }));
    const hasStatus = (error: unknown, status: number) =>
      error instanceof S3ServiceException && error.$metadata.httpStatusCode === status;
    // 409 means that another write was under way. That write may still fail, so the key may still be free.
    return pRetry(put, {
      retries: CONFLICT_RETRIES,
      minTimeout: 25,
      randomize: true,
      shouldRetry: ({ error }) => hasStatus(error, 409),
    }).then(
      () => true,
      (error) => (hasStatus(error, 412) ? false : Promise.reject(error)),
    );
  }

  async list(folder: string, after?: string): Promise<string[]> {
    return (await this.objects(folder, after)).map(({ key }) => key).sort();
  }

  async keysStartingWith(prefix: string): Promise<string[]> {
    return (await this.list(prefix)).filter((key) => !key.includes('/'));
  }

  /** Every object whose key starts with the prefix. */
  async objects(prefix: string, after?: string): Promise<{ key: string; size: number; modifiedAt?: number }[]> {
    const objects = [];
    const query = { Bucket: this.#bucket, Prefix: this.#root + prefix, StartAfter: after && this.#root + after };
    for await (const page of paginateListObjectsV2({ client: this.#client }, query)) {
      for (const { Key, Size = 0, LastModified } of page.Contents ?? []) {
        if (Key && !Key.endsWith('/'))
          objects.push({ key: Key.slice(this.#root.length), size: Size, modifiedAt: LastModified?.getTime() });
      }
    }
    return objects;
  }

  async sizeOf(key: string): Promise<number> {
    const head = new HeadObjectCommand({ Bucket: this.#bucket, Key: this.#root + key });
    return (await this.#client.send(head)).ContentLength ?? 0;
  }

  /** The names of the folders right below one. */
  async foldersIn(folder: string): Promise<string[]> {
    const names = [];
    const query = { Bucket: this.#bucket, Prefix: this.#root + folder, Delimiter: '/' };
    for await (const { CommonPrefixes = [] } of paginateListObjectsV2({ client: this.#client }, query))
      names.push(...CommonPrefixes.map(({ Prefix = '' }) => Prefix.slice(query.Prefix.length, -1)));
    return names;
  }

  remove(keys: string[]): Promise<void> {
    return this.#delete(keys.map((key) => ({ Key: this.#root + key })));
  }

  async removeOldVersions(): Promise<void> {
    await this.#delete(await this.#oldVersions());
    const [left] = await this.#oldVersions();
    if (left) throw new MillraceError(`An old version of s3://${this.#bucket}/${left.Key} could not be deleted.`);
  }

  /** A delete marker comes last, as the versions below it would be current again without it. */
  async #oldVersions(): Promise<ObjectIdentifier[]> {
    const versions: ObjectIdentifier[] = [];
    const markers: ObjectIdentifier[] = [];
    let from: Pick<ListObjectVersionsRequest, 'KeyMarker' | 'VersionIdMarker'> | undefined = {};
    while (from) {
      const query: ListObjectVersionsRequest = { Bucket: this.#bucket, Prefix: this.#root, ...from };
      const page = await this.#client.send(new ListObjectVersionsCommand(query));
      for (const { Key, VersionId, IsLatest } of page.Versions ?? []) if (!IsLatest) versions.push({ Key, VersionId });
      for (const { Key, VersionId } of page.DeleteMarkers ?? []) markers.push({ Key, VersionId });
      from = page.IsTruncated
        ? { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker }
        : undefined;
    }
    return [...versions, ...markers];
  }

  async #delete(objects: ObjectIdentifier[]): Promise<void> {
    for (let start = 0; start < objects.length; start += KEYS_PER_DELETE) {
      const Objects = objects.slice(start, start + KEYS_PER_DELETE);
      const command = new DeleteObjectsCommand({ Bucket: this.#bucket, Delete: { Objects, Quiet: true } });
      const [refused] = (await this.#client.send(command)).Errors ?? [];
      if (refused) throw new MillraceError(`Could not delete s3://${this.#bucket}/${refused.Key}: ${refused.Code}.`);
    }
  }

  async removeFolder(folder: string): Promise<void> {
    await this.remove(await this.list(folder));
  }

  async moveIn(key: string, path: string): Promise<void> {
    await this.copyIn(key, path);
    await rm(path);
  }

  async copyIn(key: string, path: string): Promise<void> {
    await new Upload({ client: this.#client, params: { ...this.#address(key), Body: createReadStream(path) } }).done();
  }

  async localPath(key: string, sparePath: string): Promise<string> {
    await pipeline(await this.stream(key), createWriteStream(sparePath));
    return sparePath;
  }

  #address(key: string) {
    return { Bucket: this.#bucket, Key: this.#root + key };
  }
}
