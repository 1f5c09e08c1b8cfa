import { ConfigurationError, codeOf } from '../../base/errors.ts';
import { putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';

/**
 * Of all that a home or a data bucket holds. Raise it in each release that changes what is stored, or a job's steps or
 * staged columns, and add what migrations that needs to `migrations/`.
 */
export const FORMAT_VERSION = 3;

/** A store without it has the first format. */
export const FORMAT_KEY = 'format.json';

export function refuseIfNewer(what: string, version: number, newestKnown = FORMAT_VERSION): void {
  if (version <= newestKnown) return;
  throw new ConfigurationError(
    `${what} has format version ${version}, and this Millrace reads up to ${newestKnown}. ` +
      'Nothing was changed. Upgrade Millrace.',
  );
}

/** To be called before anything else is read or written. Gives the store's format version. */
export async function checkFormat(store: ObjectStore): Promise<number> {
  const marker = await store.get(FORMAT_KEY).catch((error) => {
    // A home that is no folder is reported by whatever needs it.
    if (codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  });
  const formatVersion = marker ? versionIn(String(marker)) : 1;
  if (formatVersion === undefined)
    throw new ConfigurationError(
      `${FORMAT_KEY} in ${store.location} is damaged or is not Millrace's. ` +
        'If this is a Millrace home, delete that file. Otherwise give another home.',
    );
  refuseIfNewer(store.location, formatVersion);
  return formatVersion;
}

/** Comes before the first migration, so that an earlier release refuses the store from then on. */
export async function upgradeFormat(store: ObjectStore): Promise<void> {
  if ((await checkFormat(store)) < FORMAT_VERSION) await putJson(store, FORMAT_KEY, { formatVersion: FORMAT_VERSION });
}

/** A later format may have more keys. A file of the user's must never be taken for an older one, and overwritten. */
function versionIn(text: string): number | undefined {
  try {
    const { formatVersion, ...others } = JSON.parse(text);
    const isOurs = formatVersion > FORMAT_VERSION || Object.keys(others).length === 0;
    return Number.isInteger(formatVersion) && isOurs ? formatVersion : undefined;
  } catch {
    return undefined;
  }
}
