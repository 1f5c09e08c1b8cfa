import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { InputError } from '../../layers/base/errors.ts';

/** What every source of input files must do. `open` gives the `inputs`, a `store` to fill them, and `pathOf` a key. */
export function inputsContract(open) {
  test('finds the files of a folder at any depth, less the ignored ones and its namesake', async () => {
    const { store, inputs, pathOf } = open();
    for (const key of ['in/a +%é.csv', 'in/b/c', 'in/_SUCCESS', 'in/.d/e', 'in2/f', 'in.csv'])
      await store.put(key, 'abc');
    for (const path of ['in', 'in/']) {
      const found = await inputs.find(pathOf(path));
      expect(found.map(({ relativePath, size }) => [relativePath, size]).sort()).toEqual([
        ['a +%é.csv', 3],
        ['b/c', 3],
      ]);
    }
  });

  test("leaves nothing out of a folder that has a table's log, and tells what is there", async () => {
    const { store, inputs, pathOf } = open();
    const table = ['t/_delta_log/0.json', 't/_x=1/a.parquet'];
    for (const key of [...table, '_SUCCESS', '_old/_delta_log/0.json', 't2/_b']) await store.put(`in/${key}`, 'abc');
    expect((await inputs.find(pathOf('in'))).map(({ relativePath }) => relativePath).sort()).toEqual(table);
    const asked = ['in/t/_delta_log', 'in/_SUCCESS', 'in/t/_delta'].map((path) => inputs.has(pathOf(path)));
    expect(await Promise.all(asked)).toEqual([true, true, false]);
  });

  test('finds a file by its own path under the same id, and reads all or part of it', async () => {
    const { store, inputs, pathOf } = open();
    await store.put('in/a', '0123456789');
    const [file] = await inputs.find(pathOf('in/a'));
    const [inFolder] = await inputs.find(pathOf('in'));
    expect(file).toEqual(inFolder);
    expect(String(await buffer(inputs.read(file.id)))).toBe('0123456789');
    expect(String(await buffer(inputs.read(file.id, { start: 2, end: 5 })))).toBe('234');
  });

  test('blames a file that has gone on the input', async () => {
    const { store, inputs, pathOf } = open();
    await store.put('a', 'x');
    const [{ id }] = await inputs.find(pathOf('a'));
    await store.remove(['a']);
    const error = await buffer(inputs.read(id)).catch((error) => error);
    expect([error instanceof InputError, error.fileId]).toEqual([true, id]);
  });
}
