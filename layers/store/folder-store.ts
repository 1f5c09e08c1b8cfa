import { randomUUID } from 'node:crypto';
import { copyFile, link, mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { codeOf } from '../errors.ts';
import type { ObjectStore } from './object-store.ts';

const UNFINISHED = '.millrace-unfinished';

/** Objects as files. Each is written under a hidden name and then renamed, so that it appears whole. */
export class FolderStore implements ObjectStore {
  readonly location: string;

  constructor(folder: string) {
    this.location = resolve(folder);
  }

  get(key: string): Promise<Buffer | undefined> {
    return readFile(this.#path(key)).catch(ignore('ENOENT'));
  }

  put(key: string, body: Buffer | string): Promise<void> {
    return this.#write(key, async (draft, path) => {
      await writeFile(draft, body);
      await rename(draft, path);
    });
  }

  create(key: string, body: Buffer | string): Promise<boolean> {
    return this.#write(key, async (draft, path) => {
      await writeFile(draft, body);
      // Unlike a rename, a link fails when its name is taken.
      const created = await link(draft, path).then(() => true, ignore('EEXIST'));
      await rm(draft);
      return created ?? false;
    });
  }

  async list(folder: string): Promise<string[]> {
    const entries = await readdir(this.#path(folder), { recursive: true, withFileTypes: true }).catch(ignore('ENOENT'));
    return (entries ?? [])
      .filter((entry) => entry.isFile() && !entry.name.endsWith(UNFINISHED))
      .map((entry) => relative(this.location, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
      .sort();
  }

  async remove(keys: string[]): Promise<void> {
    await Promise.all(keys.map((key) => rm(this.#path(key), { force: true })));
  }

  removeFolder(folder: string): Promise<void> {
    return rm(this.#path(folder), { recursive: true, force: true });
  }

  moveIn(key: string, source: string): Promise<void> {
    return this.#write(key, async (draft, path) => {
      if (await rename(source, path).then(() => true, ignore('EXDEV'))) return;
      await copyFile(source, draft);
      await rename(draft, path);
      await rm(source);
    });
  }

  async localPath(key: string): Promise<string> {
    return this.#path(key);
  }

  async #write<T>(key: string, write: (draft: string, path: string) => Promise<T>): Promise<T> {
    const path = this.#path(key);
    const draft = join(dirname(path), `.${randomUUID()}${UNFINISHED}`);
    try {
      return await write(draft, path).catch(async (error) => {
        if (codeOf(error) !== 'ENOENT') throw error;
        await mkdir(dirname(path), { recursive: true });
        return write(draft, path);
      });
    } catch (error) {
      await rm(draft, { force: true }).catch(() => undefined);
      throw error;
    }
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
