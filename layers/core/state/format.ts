import { ConfigurationError, codeOf } from '../../base/errors.ts';
import { getJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';

/**
 * Of all that a home or a data bucket holds. Raise it, with a migration, when that changes in a way that an older Millrace
 * would get wrong. The migration writes the new number to `FORMAT_KEY` before it changes anything else.
 */
export const FORMAT_VERSION = 1;

/** A store without it has the first format. */
export const FORMAT_KEY = 'format.json';

export function refuseIfNewer(what: string, formatVersion: number): void {
  if (formatVersion <= FORMAT_VERSION) return;
  throw new ConfigurationError(
    `${what} has format version ${formatVersion}, and this Millrace reads up to ${FORMAT_VERSION}. Nothing was changed. Upgrade Millrace.`,
  );
}

/** To be called before anything else is read or written. */
export async function checkFormat(store: ObjectStore): Promise<void> {
  const stored = await getJson<{ formatVersion: number }>(store, FORMAT_KEY).catch((cause) => {
    // A home that is no folder is reported by whatever needs it.
    if (codeOf(cause) === 'ENOTDIR') return undefined;
    throw cause instanceof SyntaxError
      ? new ConfigurationError(`${FORMAT_KEY} in ${store.location} is not Millrace's. Give another home.`, { cause })
      : cause;
  });
  refuseIfNewer(store.location, stored?.formatVersion ?? 1);
}

export async function markFormat(store: ObjectStore): Promise<void> {
  if (!(await store.get(FORMAT_KEY))) await store.create(FORMAT_KEY, JSON.stringify({ formatVersion: FORMAT_VERSION }));
}
