import { randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';

/** Temporary files that are removed together. */
export class Scratch {
  readonly #folder: string;
  #files = 0;

  constructor(parent: string) {
    this.#folder = join(parent, randomUUID());
  }

  /** A path that is not in use. */
  file(extension: string): string {
    if (this.#files === 0) mkdirSync(this.#folder, { recursive: true });
    return join(this.#folder, `${++this.#files}.${extension}`);
  }

  async clear(): Promise<void> {
    if (this.#files > 0) await rm(this.#folder, { recursive: true, force: true });
    this.#files = 0;
  }
}
