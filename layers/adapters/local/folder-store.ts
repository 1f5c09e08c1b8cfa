import { randomUUID } from 'node:crypto';
import { copyFile, link, mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { checksumOf } from '../../base/checksum.ts';
import { codeOf } from '../../base/errors.ts';
import type { ObjectStore } from '../../core/ports/object-store.ts';

const UNFINISHED = '.millrace-unfinished';

/**
 * Objects as files. Each is written as a draft and then renamed, so that it appears whole. A process that is killed
 * leaves its drafts, so a writer names a `draftFolder` that is cleared after it.
 */
export class FolderStore implements ObjectStore {
  readonly location: string;
  readonly #draftFolder: string;

  constructor(folder: string, draftFolder = folder) {
    this.location = resolve(folder);
    this.#draftFolder = draftFolder;
  }

  get(key: string): Promise<Buffer | undefined> {
    return readFile(this.#path(key)).catch(ignore('ENOENT'));
  }

  put(key: string, body: Buffer | string): Promise<void> {
    return this.#withDraft(body, (draft) => this.moveIn(key, draft));
  }

  create(key: string, body: Buffer | string): Promise<boolean> {
    const path = this.#path(key);
    return this.#withDraft(body, async (draft) => {
      // Unlike a rename, a link fails when its name is taken.
      const created = await inFolder(path, () => link(draft, path).then(() => true, ignore('EEXIST')));
      await rm(draft);
      return created ?? false;
    });
  }

  async list(folder: string, after = ''): Promise<string[]> {
    const entries = await readdir(this.#path(folder), { recursive: true, withFileTypes: true }).catch(ignore('ENOENT'));
    return (entries ?? [])
      .filter((entry) => entry.isFile() && !entry.name.endsWith(UNFINISHED))
      .map((entry) => relative(this.location, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
      .filter((key) => key > after)
      .sort();
  }

  async remove(keys: string[]): Promise<void> {
    await Promise.all(keys.map((key) => rm(this.#path(key), { force: true })));
  }

  removeFolder(folder: string): Promise<void> {
    return rm(this.#path(folder), { recursive: true, force: true });
  }

  async moveIn(key: string, source: string): Promise<void> {
    const path = this.#path(key);
    if (await inFolder(path, () => rename(source, path).then(() => true, ignore('EXDEV')))) return;
    // On another disk the draft must lie beside its file. Writing the key again takes the same name, so none is left.
    const draft = join(dirname(path), `.${checksumOf(key).slice(0, 16)}${UNFINISHED}`);
    await discardingOnFailure(draft, async () => {
      await inFolder(draft, () => copyFile(source, draft));
      await rename(draft, path);
    });
    await rm(source);
  }

  async localPath(key: string): Promise<string> {
    return this.#path(key);
  }

  #withDraft<T>(body: Buffer | string, use: (draft: string) => Promise<T>): Promise<T> {
    const draft = join(this.#draftFolder, `.${randomUUID()}${UNFINISHED}`);
    return discardingOnFailure(draft, async () => {
      await inFolder(draft, () => writeFile(draft, body));
      return use(draft);
    });
  }

  #path(key: string): string {
    if (key.split(/[/\\]/).includes('..')) throw new RangeError(`The key ${key} leads out of ${this.location}.`);
    return join(this.location, key);
  }
}

/** Makes the file's folder only if the write finds none. */
function inFolder<T>(path: string, write: () => Promise<T>): Promise<T> {
  return write().catch(async (error) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    await mkdir(dirname(path), { recursive: true });
    return write();
  });
}

function discardingOnFailure<T>(draft: string, write: () => Promise<T>): Promise<T> {
  return write().catch(async (error) => {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error;
  });
}

function ignore(code: string): (error: unknown) => undefined {
  return (error) => {
    if (codeOf(error) !== code) throw error;
    return undefined;
  };
}
