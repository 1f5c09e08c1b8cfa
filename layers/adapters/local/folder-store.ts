import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { access, chmod, copyFile, link, mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import pMap from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import { eachAtMost } from '../../base/concurrency.ts';
import { syncFile, syncFolder } from '../../base/durability.ts';
import { codeOf } from '../../base/errors.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import { lostLease } from '../../core/state/lease.ts';

const UNFINISHED = '.millrace-unfinished';

/** How a folder is written. */
export interface FolderOptions {
  /**
   * An existing folder for drafts, which is removed after its process. Every write passes through it, so whoever takes
   * that process for dead can stop its writes by removing the folder, even if it is only paused.
   */
  draftFolder?: string;
  /** Whether an object can be made again, so that it need not be synced to disk. */
  isTemporary?(key: string): boolean;
  /** The umask for what is written, if the process runs with a stricter one. */
  umask?: number;
}

/** Objects as files. Each is written as a draft, synced and then renamed, so that it appears whole. */
export class FolderStore implements ObjectStore {
  readonly location: string;
  readonly #options: FolderOptions;

  constructor(folder: string, options: FolderOptions = {}) {
    this.location = resolve(folder);
    this.#options = options;
  }

  get(key: string): Promise<Buffer | undefined> {
    return readFile(this.#path(key)).catch(ignore('ENOENT'));
  }

  put(key: string, body: Buffer | string): Promise<void> {
    return this.#withDraft(
      key,
      (draft) => writeFile(draft, body),
      (draft) => this.#rename(draft, key),
    );
  }

  /** Files that are all written before the first is synced take half the time, as they share the journal's commits. */
  async putAll(objects: Map<string, string>): Promise<void> {
    const files = Array.from(objects, ([key, body]) => ({ key, body, draft: this.#newDraft() }));
    const each = (work: (file: (typeof files)[number]) => Promise<unknown>) =>
      eachAtMost(SMALL_OBJECTS.concurrency, files, work);
    await this.#removingOnFailure(
      files.map(({ draft }) => draft),
      async () => {
        await each(({ draft, body }) => this.#writeDraft(draft, () => writeFile(draft, body)));
        await each(({ draft }) => syncFile(draft));
        await each(({ draft, key }) => this.#rename(draft, key));
        await Promise.all([...new Set(files.map(({ key }) => dirname(this.#path(key))))].map(syncFolder));
      },
    );
  }

  create(key: string, body: Buffer | string): Promise<boolean> {
    const path = this.#path(key);
    return this.#withDraft(
      key,
      (draft) => writeFile(draft, body),
      async (draft) => {
        // Unlike a rename, a link fails when its name is taken.
        const created = await this.#inFolder(path, () => link(draft, path).then(() => true, ignore('EEXIST')));
        await rm(draft);
        return created ?? false;
      },
    );
  }

  async list(folder: string, after = ''): Promise<string[]> {
    const entries = await readdir(this.#path(folder), { recursive: true, withFileTypes: true }).catch(ignore('ENOENT'));
    return (entries ?? [])
      .filter((entry) => entry.isFile() && !entry.name.endsWith(UNFINISHED))
      .map((entry) => relative(this.location, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
      .filter((key) => key > after)
      .sort();
  }

  async objects(folder: string): Promise<{ key: string; size: number; modifiedAt: number }[]> {
    const describe = async (key: string) => {
      const found = await stat(this.#path(key)).catch(ignore('ENOENT'));
      return found ? { key, size: found.size, modifiedAt: found.mtimeMs } : [];
    };
    return (await pMap(await this.list(folder), describe, SMALL_OBJECTS)).flat();
  }

  async keysStartingWith(prefix: string): Promise<string[]> {
    const entries = (await readdir(this.location, { withFileTypes: true }).catch(ignore('ENOENT'))) ?? [];
    return entries.flatMap((entry) => (entry.isFile() && entry.name.startsWith(prefix) ? entry.name : [])).sort();
  }

  async remove(keys: string[]): Promise<void> {
    this.#refuseIfFenced();
    await Promise.all(keys.map((key) => rm(this.#path(key), { force: true })));
    const folders = keys.filter((key) => !this.#options.isTemporary?.(key)).map((key) => dirname(this.#path(key)));
    await Promise.all([...new Set(folders)].map((folder) => syncFolder(folder).catch(ignore('ENOENT'))));
  }

  async removeFolder(folder: string): Promise<void> {
    this.#refuseIfFenced();
    await rm(this.#path(folder), { recursive: true, force: true });
  }

  /** A folder keeps none. */
  async removeOldVersions(): Promise<void> {}

  moveIn(key: string, source: string): Promise<void> {
    const move = (draft: string) =>
      rename(source, draft).catch(async (error) => {
        if (codeOf(error) !== 'EXDEV') throw error;
        await copyFile(source, draft);
        await rm(source);
      });
    return this.#withDraft(key, move, (draft) => this.#rename(draft, key));
  }

  async sizeOf(key: string): Promise<number> {
    return (await stat(this.#path(key))).size;
  }

  async localPath(key: string): Promise<string> {
    return this.#path(key);
  }

  #withDraft<T>(
    key: string,
    write: (draft: string) => Promise<void>,
    publish: (draft: string) => Promise<T>,
  ): Promise<T> {
    const draft = this.#newDraft();
    const isDurable = !this.#options.isTemporary?.(key);
    return this.#removingOnFailure([draft], async () => {
      await this.#writeDraft(draft, () => write(draft));
      if (isDurable) await syncFile(draft);
      const outcome = await publish(draft);
      if (isDurable) await syncFolder(dirname(this.#path(key)));
      return outcome;
    });
  }

  #newDraft(): string {
    return join(this.#options.draftFolder ?? this.location, `.${randomUUID()}${UNFINISHED}`);
  }

  async #writeDraft(draft: string, write: () => Promise<void>): Promise<void> {
    const { draftFolder, umask } = this.#options;
    await (draftFolder ? write() : this.#inFolder(draft, write));
    if (umask !== undefined) await chmod(draft, 0o666 & ~umask);
  }

  async #removingOnFailure<T>(drafts: string[], work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      await Promise.allSettled(drafts.map((draft) => rm(draft, { force: true })));
      this.#refuseIfFenced();
      throw error;
    }
  }

  async #rename(draft: string, key: string): Promise<void> {
    const path = this.#path(key);
    if (await this.#inFolder(path, () => rename(draft, path).then(() => true, ignore('EXDEV')))) return;
    // On another disk the draft must lie beside its file. Writing the key again takes the same name, so none is left.
    const beside = join(dirname(path), `.${checksumOf(key).slice(0, 16)}${UNFINISHED}`);
    try {
      await this.#inFolder(beside, () => copyFile(draft, beside));
      await syncFile(beside);
      await access(draft);
      await rename(beside, path);
    } finally {
      await Promise.all([rm(beside, { force: true }), rm(draft, { force: true })]);
    }
  }

  /** Makes the file's folder only if the write finds none. */
  #inFolder<T>(path: string, write: () => Promise<T>): Promise<T> {
    return write().catch(async (error) => {
      if (codeOf(error) !== 'ENOENT') throw error;
      this.#refuseIfFenced();
      await this.#makeFolder(dirname(path));
      return write();
    });
  }

  async #makeFolder(folder: string): Promise<void> {
    const { umask, isTemporary } = this.#options;
    const topmost = await mkdir(folder, { recursive: true });
    if (!topmost || isTemporary?.(`${relative(this.location, folder).replaceAll(sep, '/')}/`)) return;
    for (let made = folder; made.length >= topmost.length; made = dirname(made)) {
      if (umask !== undefined) await chmod(made, 0o777 & ~umask);
      await syncFolder(dirname(made));
    }
  }

  #refuseIfFenced(): void {
    const { draftFolder } = this.#options;
    if (draftFolder && !existsSync(draftFolder)) throw lostLease();
  }

  #path(key: string): string {
    if (key.split(/[/\\]/).includes('..')) throw new RangeError(`The key ${key} leads out of ${this.location}.`);
    return join(this.location, key);
  }
}

function ignore(code: string): (error: unknown) => undefined {
  return (error) => {
    if (codeOf(error) !== code) throw error;
    return undefined;
  };
}
