import { chmod, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { ObjectStore } from '../ports/object-store.ts';
import { checkFormat } from '../state/format.ts';

const OWN_ENTRIES = [
  'warehouse.duckdb',
  'dry-runs',
  'ledger',
  'rejects',
  'runs',
  'schemas',
  'scratch',
  'undo',
  'work',
  'mismo',
  'topics',
];

/** Before format 3, a home was as open as the user's umask. Closing its top entries closes all below them. */
export async function closeOldHome(home: ObjectStore): Promise<void> {
  const entryOf = (name: string) => stat(join(home.location, name)).catch(() => undefined);
  if ((await checkFormat(home)) >= 3) return;
  for (const name of OWN_ENTRIES) {
    const stats = await entryOf(name);
    if (stats && stats.uid === process.getuid?.()) await chmod(join(home.location, name), stats.mode & 0o700);
  }
}
