import { readdirSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { readDelta, sparkReading } from '../support/delta.ts';
import { Sandbox } from '../support/sandbox.ts';
import { writeDelta } from './write-delta.ts';

/** Enough for each of the three kinds of container in a deletion vector's bitmap. */
const ROWS = 70_000;

test('Delta tables that Spark has changed at random are read as Spark reads them', async () => {
  const spark = new Sandbox();
  writeDelta(spark.folder, ROWS, process.env.SPARK_SEED);
  const copies = readdirSync(spark.path('copies'));
  expect(copies).toHaveLength(9);
  for (const copy of copies) {
    const folder = spark.path(`copies/${copy}`);
    const { loaded, error, read } = await readDelta(new Sandbox(), folder, { chunkSizeBytes: 1_000_000 });
    const expected = sparkReading(folder);
    const wrong = expected.findIndex((row, n) => !isDeepStrictEqual(row, loaded?.[n]));
    expect.soft([copy, error, read, loaded?.[wrong]]).toEqual([copy, ' ', expected.length, expected[wrong]]);
  }
});
