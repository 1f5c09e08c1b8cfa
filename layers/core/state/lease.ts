import { PermanentError } from '../../base/errors.ts';
import { DamagedState, getJson, unlessDamaged } from '../ports/json-objects.ts';
import type { Runtime } from '../ports/runtime.ts';

/*
 * A scope's leases are numbered objects, and the highest number is the current one. To acquire the next is to create
 * the next number, which the store lets exactly one contender do. A lease is over when its owner releases it or is
 * dead.
 */

type Contender = Pick<Runtime, 'store' | 'owner' | 'isAlive'>;

interface StoredLease {
  /** The owner; null once it is released. */
  driver: string | null;
}

interface Lease {
  owner: string | null;
  number: number;
  /** Those of the leases before it. */
  olderKeys: string[];
}

export const leaseFolderOf = (scope: string) => `turns/${scope}/`;
const keyOf = (scope: string, number: number) => `${leaseFolderOf(scope)}${String(number).padStart(12, '0')}.json`;
const stored = (owner: string | null) => JSON.stringify({ driver: owner } satisfies StoredLease);

async function currentLease({ store }: Contender, scope: string): Promise<Lease> {
  const folder = leaseFolderOf(scope);
  for (;;) {
    const keys = (await store.list(folder)).filter((key) => /^\d{12}\.json$/.test(key.slice(folder.length)));
    const key = keys.pop();
    if (!key) return { owner: null, number: 0, olderKeys: [] };
    const lease = await unlessDamaged(getJson<StoredLease>(store, key));
    const number = Number.parseInt(key.slice(folder.length), 10);
    // A lease is not synced to disk, so a power cut may leave it empty. Its owner is then dead too.
    if (lease instanceof DamagedState) return { owner: null, number, olderKeys: keys };
    // It is gone only if a later lease has removed it since the listing.
    if (lease) return { owner: lease.driver, number, olderKeys: keys };
  }
}

/** Says whether the contender has the lease now. It does not wait. */
export async function acquireLease(contender: Contender, scope: string): Promise<boolean> {
  const { store, owner } = contender;
  const current = await currentLease(contender, scope);
  if (current.owner === owner) return true;
  if (current.owner && (await contender.isAlive(current.owner))) return false;

  await store.create(keyOf(scope, current.number + 1), stored(owner));
  // A slow contender can create a number that was used and removed in the meantime, so look again.
  const next = await currentLease(contender, scope);
  if (next.owner !== owner) return false;
  await store.remove(next.olderKeys);
  return true;
}

/** Whether the scope's lease has an owner that is alive. */
export async function isLeased(contender: Contender, scope: string): Promise<boolean> {
  const { owner } = await currentLease(contender, scope);
  return owner !== null && contender.isAlive(owner);
}

export async function holdsLease(contender: Contender, scope: string): Promise<boolean> {
  return (await currentLease(contender, scope)).owner === contender.owner;
}

/** Stops an owner that was taken for dead, such as a process that was suspended, before it writes again. */
export async function requireLease(contender: Contender, scope: string): Promise<void> {
  if (await holdsLease(contender, scope)) return;
  throw lostLease();
}

export const lostLease = () =>
  new PermanentError('This run stood still for so long that it lost its lease to another run. Run it again.');

export async function releaseLease(contender: Contender, scope: string): Promise<void> {
  const current = await currentLease(contender, scope);
  if (current.owner === contender.owner) await contender.store.put(keyOf(scope, current.number), stored(null));
}
