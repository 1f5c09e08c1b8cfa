import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cachedDataVersionTag } from 'node:v8';
import type { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

/**
 * A script's bytecode, kept in a folder beside it, which spares a small run about a fifth of its time. Node's own cache
 * holds only what is compiled before a script starts. This one holds every function that the commands have called.
 *
 * V8 checks neither that bytecode is whole nor that it is of the same text. So the file has a checksum, and the
 * script's name must change with its text.
 */
export class CodeCache {
  readonly bytecode: Buffer | undefined;
  readonly #path: string;
  /** Those whose functions it has. */
  readonly #commands: string[] = [];

  constructor(script: URL) {
    const path = fileURLToPath(script);
    this.#path = join(dirname(path), 'cache', `${basename(path)}-${cachedDataVersionTag()}`);
    try {
      const file = readFileSync(this.#path);
      const endOfHeader = file.indexOf('\n');
      const [checksum, ...commands] = file.toString('utf8', 0, endOfHeader).split(' ');
      const bytecode = file.subarray(endOfHeader + 1);
      if (checksum !== String(crc32(bytecode))) return;
      this.bytecode = bytecode;
      this.#commands = commands;
    } catch {
      // The script is compiled from its text.
    }
  }

  /** Stores all that the script has compiled, if it has run a command for the first time. */
  keep(command: string, script: Script): void {
    if (this.#commands.includes(command)) return;
    const draft = `${this.#path}.${process.pid}`;
    try {
      mkdirSync(dirname(draft), { recursive: true });
      // Fails at once in a folder that is read-only, before any time is spent.
      writeFileSync(draft, '');
    } catch {
      return;
    }
    try {
      const bytecode = script.createCachedData();
      const header = [crc32(bytecode), ...this.#commands, command].join(' ');
      writeFileSync(draft, Buffer.concat([Buffer.from(`${header}\n`), bytecode]));
      renameSync(draft, this.#path);
    } catch {
      rmSync(draft, { force: true });
    }
  }
}
