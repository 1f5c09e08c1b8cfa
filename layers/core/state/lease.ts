import { PermanentError } from '../../base/errors.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import type { Runtime } from '../ports/runtime.ts';

/*
 * Turns are numbered objects, and the highest number is the present turn. To take the next one is to create the next
 * number, which the store lets exactly one contender do. A turn is over when its driver gives it up or is dead.
 */

type Contender = Pick<Runtime, 'store' | 'driver' | 'isAlive'>;

interface Lease {
  driver: string | null;
}

const folderOf = (scope: string) => `turns/${scope}/`;
const keyOf = (scope: string, number: number) => `${folderOf(scope)}${String(number).padStart(12, '0')}.json`;

async function currentLease({ store }: Contender, scope: string): Promise<Lease & { number: number; keys: string[] }> {
  for (;;) {
    const keys = (await store.list(folderOf(scope))).filter((key) => /\/\d+\.json$/.test(key));
    const key = keys.at(-1);
    if (!key) return { driver: null, number: 0, keys };
    const turn = await getJson<Lease>(store, key);
    // It is gone only if a later turn has cleared it away since the listing.
    if (turn) return { ...turn, number: Number.parseInt(key.slice(folderOf(scope).length), 10), keys };
  }
}

/** Says whether this driver has the turn now. It does not wait. */
export async function acquireLease(contender: Contender, scope: string): Promise<boolean> {
  const { store, driver } = contender;
  const present = await currentLease(contender, scope);
  if (present.driver === driver) return true;
  if (present.driver && (await contender.isAlive(present.driver))) return false;

  await store.create(keyOf(scope, present.number + 1), JSON.stringify({ driver }));
  // A slow contender can create a number that was used and cleared away in the meantime, so look again.
  const next = await currentLease(contender, scope);
  if (next.driver !== driver) return false;
  await store.remove(next.keys.slice(0, -1));
  return true;
}

/** Stops a driver that was taken for dead, such as a process that was suspended, before it writes again. */
export async function requireLease(contender: Contender, scope: string): Promise<void> {
  if ((await currentLease(contender, scope)).driver === contender.driver) return;
  throw new PermanentError(`This run stood still for so long that another run of ${scope} took over. Run it again.`);
}

export async function releaseLease(contender: Contender, scope: string): Promise<void> {
  const present = await currentLease(contender, scope);
  if (present.driver === contender.driver)
    await putJson(contender.store, keyOf(scope, present.number), { driver: null });
}
