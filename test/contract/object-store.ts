import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

/** What every object store must do. `open` gives an empty one. */
export function objectStoreContract(open) {
  test('gives back what was put, and undefined for what was not', async () => {
    const store = await open();
    await store.put('a/b.txt', 'old');
    await store.put('a/b.txt', Buffer.from([0, 255]));
    expect(await store.get('a/b.txt')).toEqual(Buffer.from([0, 255]));
    expect(await store.get('a/c.txt')).toBeUndefined();
    expect(await store.sizeOf('a/b.txt')).toBe(2);
  });

  test('keeps keys with spaces, signs and accents apart', async () => {
    const store = await open();
    const keys = ['k/a b', 'k/a%20b', "k/a'*[1]", 'k/a+b', 'k/é'];
    for (const key of keys) await store.put(key, key);
    expect(await store.list('k/')).toEqual(keys.toSorted());
    for (const key of keys) expect(String(await store.get(key))).toBe(key);
  });

  test('lets exactly one of many racing writers create an object', async () => {
    const store = await open();
    const won = await Promise.all(range(8).map((n) => store.create('turn', String(n))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(String(await store.get('turn'))).toBe(String(won.indexOf(true)));
  });

  test('puts many objects at once, over those that are there', async () => {
    const store = await open();
    await store.put('many/0', 'old');
    const objects = new Map(range(40).map((n) => [`many/${n}`, `é${n}`]));
    await store.putAll(objects);
    const keys = await store.list('many/');
    expect(new Map(await Promise.all(keys.map(async (key) => [key, String(await store.get(key))])))).toEqual(objects);
  });

  test('finds the keys in no folder that start with a text', async () => {
    const store = await open();
    for (const key of ['run-2.xml', 'run-1.xml', 'run-3/below.xml', 'other.xml']) await store.put(key, '');
    expect(await store.keysStartingWith('run-')).toEqual(['run-1.xml', 'run-2.xml']);
  });

  test('lists and removes a folder of more than one page, and not its namesake', async () => {
    const store = await open();
    const keys = range(1003).map((n) => `run/${n % 2}/${String(n).padStart(4, '0')}`);
    for (let n = 0; n < keys.length; n += 50) await Promise.all(keys.slice(n, n + 50).map((key) => store.put(key, '')));
    await store.put('run2/kept', '');
    expect(await store.list('run/')).toEqual(keys.toSorted());
    expect(await store.list('run/', 'run/1/0997')).toEqual(['run/1/0999', 'run/1/1001']);
    await store.removeFolder('run/');
    expect([await store.list('run/'), await store.list('run2/')]).toEqual([[], ['run2/kept']]);
  });

  test('tells the size and the age of the objects in a folder', async () => {
    const store = await open();
    await store.put('a/b/c', 'four');
    await store.put('ab', '');
    const [{ modifiedAt, ...object }, ...others] = await store.objects('a/');
    expect([object, others]).toEqual([{ key: 'a/b/c', size: 4 }, []]);
    expect(Math.abs(Date.now() - modifiedAt)).toBeLessThan(600_000);
  });

  test('removes what is not there without complaint', async () => {
    const store = await open();
    await store.put('a', '');
    await store.remove(['a', 'b']);
    await store.removeFolder('c/');
    expect(await store.get('a')).toBeUndefined();
  });

  test('takes in a file of several upload parts and gives a path to it', async () => {
    const store = await open();
    const box = new Sandbox();
    const content = Buffer.alloc(11 * 2 ** 20, 'millrace');
    await store.moveIn('big/file', box.write('file', content));
    expect(existsSync(box.path('file'))).toBe(false);
    expect(readFileSync(await store.localPath('big/file', box.path('copy'))).equals(content)).toBe(true);
  });
}
