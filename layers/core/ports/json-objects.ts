import { type ObjectStore, requireObject } from './object-store.ts';

/** Reads what `putJson` wrote. Only Millrace writes these objects, so their shape is trusted. */
export async function getJson<T>(store: ObjectStore, key: string): Promise<T | undefined> {
  const body = await store.get(key);
  return body && JSON.parse(body.toString());
}

export async function requireJson<T>(store: ObjectStore, key: string): Promise<T> {
  return JSON.parse((await requireObject(store, key)).toString());
}

export function putJson(store: ObjectStore, key: string, value: unknown): Promise<void> {
  return store.put(key, JSON.stringify(value));
}
