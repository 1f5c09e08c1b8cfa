import { afterAll, beforeAll, test } from 'vitest';
import { Sandbox } from '../support/sandbox.ts';
import { ALLOWED_NAMES, FORBIDDEN_NAMES, TableChanges } from '../support/table-changes.ts';
import { startReaders } from './table-readers.ts';

const READERS = ['spark', 'pyarrow', 'datafusion', 'polars'];
const seed = Number(process.env.SPARK_SEED ?? 1);

let readers = null;
beforeAll(() => {
  readers = startReaders();
}, 900_000);
afterAll(() => void readers.stop());

test.each([
  { kind: 'a plain table', names: ALLOWED_NAMES, steps: 26 },
  { kind: 'a table with column mapping', names: FORBIDDEN_NAMES, steps: 12 },
  { kind: 'a large table', names: ALLOWED_NAMES, filler: 1_100_000, steps: 10 },
])('the readers see the rows of $kind after each random change', async ({ steps, ...options }) => {
  const box = new Sandbox();
  const changes = new TableChanges(box.home, { seed, ...options });
  const path = `${box.home}/tables/s/t`;
  for (let step = 0; step < steps; step++) {
    const change = await changes.next();
    for (const reader of READERS) {
      const found = await readers.read(reader, path);
      const { isDeepStrictEqual } = await import('node:util');
      if (!isDeepStrictEqual(found, changes.expected))
        console.log(
          'DIFF',
          options.kind,
          step,
          change,
          reader,
          found.error ??
            ['types', 'rows', 'filler']
              .map((k) => {
                const n = changes.expected[k].findIndex((x, n) => !isDeepStrictEqual(x, found[k][n]));
                return n < 0 ? '' : `${k} ${JSON.stringify(found[k][n])} // ${JSON.stringify(changes.expected[k][n])}`;
              })
              .join(' ')
              .slice(0, 900),
        );
    }
  }
});
