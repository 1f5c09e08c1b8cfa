import { InputError } from './errors.ts';

/** What is wrong with a file, from code that does not know which file it is reading. */
export class FileFault extends InputError {}

/** Reads a file, and puts its name in front of whatever is wrong with it. */
export async function blaming<T>(file: { id: string; name: string }, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof FileFault)) throw error;
    throw new InputError(`${file.name} ${error.message}`, { detail: error.detail, fileId: file.id, cause: error });
  }
}
