import { readdir } from 'node:fs/promises';
import { codeOf } from './errors.ts';

/** The names in a folder, or none if there is no such folder. A folder that cannot be read is not an empty one. */
export const namesInFolder = (folder: string): Promise<string[]> =>
  readdir(folder).catch((error) => (['ENOENT', 'ENOTDIR'].includes(`${codeOf(error)}`) ? [] : Promise.reject(error)));
