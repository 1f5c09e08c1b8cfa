import { S3ServiceException } from '@aws-sdk/client-s3';
import { InputError } from '../../base/errors.ts';
import { type Inputs, inUrl, isIgnored, tableOfLogFile } from '../../core/ports/inputs.ts';
import type { S3Store } from './s3-store.ts';

/** The drop bucket. A path is a key, or a folder with or without its final slash. */
export function s3Inputs(bucket: S3Store): Inputs {
  return {
    async find(path) {
      const folder = path.endsWith('/') ? path : `${path}/`;
      const objects = await bucket.objects(path);
      const below = objects.filter(({ key }) => key.startsWith(folder)).map(({ key }) => key.slice(folder.length));
      const tables = [...new Set(below.flatMap((relativePath) => tableOfLogFile(relativePath) ?? []))];
      const isWanted = (file: string) => !isIgnored(file) || tables.some((table) => file.startsWith(table));
      return objects.flatMap(({ key, size, modifiedAt }) => {
        const file = { id: key, name: key, size, modifiedAt };
        if (key === path) return { ...file, relativePath: key.slice(key.lastIndexOf('/') + 1) };
        const relativePath = key.slice(folder.length);
        return key.startsWith(folder) && isWanted(relativePath) ? { ...file, relativePath } : [];
      });
    },
    has: async (path) => (await bucket.objects(path)).some(({ key }) => key === path || key.startsWith(`${path}/`)),
    datesEveryWrite: true,
    urlOf: (id) => bucket.location + inUrl(id),
    async *read(id, range) {
      try {
        yield* await bucket.stream(id, range && `bytes=${range.start}-${range.end - 1}`);
      } catch (error) {
        const status = error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
        if (status !== 404 && status !== 416) throw error;
        throw new InputError(`${id} was removed or replaced while it was being loaded.`, { fileId: id, cause: error });
      }
    },
  };
}
