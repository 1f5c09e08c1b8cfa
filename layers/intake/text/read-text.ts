import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { ConfigurationError, codeOf } from '../../base/errors.ts';
import { FileFault } from '../../base/file-fault.ts';
import { encodingOf } from './encoding.ts';
import { MAX_RECORD_BYTES } from './records.ts';

const REASONS: Record<string, string> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EISDIR: 'is a folder, not a file',
  EACCES: 'may not be read by this user',
  ERR_ENCODING_INVALID_ENCODED_DATA: 'is not valid UTF-8. Save it in that encoding',
};

const filesRead = new Set<string>();

/** The templates and settings files that this process has read, so that it can take care not to overwrite one. */
export const settingsFilesRead: ReadonlySet<string> = filesRead;

/** A template or settings file, in UTF-8 or in what its byte-order mark declares. */
export async function readTextFile(path: string): Promise<string> {
  filesRead.add(path);
  try {
    const bytes = await buffer(createReadStream(path, { end: MAX_RECORD_BYTES }));
    if (bytes.length > MAX_RECORD_BYTES)
      throw new FileFault('is over the limit of 16 MiB for a template or settings file.');
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch (error) {
    throw unusablePath(path, error);
  }
}

/** Turns a failure to read a path that the user gave into a sentence. */
export function unusablePath(path: string, error: unknown): unknown {
  if (error instanceof FileFault) return new ConfigurationError(`${path} ${error.message}`, { cause: error });
  const code = codeOf(error);
  return code
    ? new ConfigurationError(`${path} ${REASONS[code] ?? `cannot be read (${code})`}.`, { cause: error })
    : error;
}
