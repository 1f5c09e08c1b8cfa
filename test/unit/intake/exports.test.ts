import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { unpack } from '../../../layers/intake/containers/unpack.ts';
import { EXPORTED_COLUMNS, exportedRows, readExport } from '../../support/exports.ts';
import { readFiles } from '../../support/reader-job.ts';
import { range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';

/* Files that real programs wrote. See test/spark/write-outputs.ts and test/fixtures/exports/postgresql/export.sql. */

const fixture = (name) => readFileSync(`test/fixtures/exports/${name}`);

function read(content, options) {
  const box = new Sandbox();
  return readExport(box, box.writeAll('in', { 't/part': content }), options);
}

const columns = Object.keys(EXPORTED_COLUMNS);

test.each([
  ['spark/csv-none'],
  ['spark/csv-bzip2'],
  ['spark/csv-deflate'],
  ['spark/csv-snappy'],
  ['spark/csv-lz4'],
  ['spark/parquet-lz4'],
  ['zstd/csv-zstd'],
  ['spark/csv-hive', { columns }],
  ['postgresql/text', { columns }],
  ['postgresql/text-with-header'],
  ['postgresql/text-with-pipes', { escape: 'copy' }],
  ['postgresql/csv'],
  ['postgresql/csv-all-quoted', { null: 'NULL' }],
  ['postgresql/csv-with-backslashes'],
])('%s gives the table that was written', async (name, options = {}) => {
  const { loaded, warnings } = await read(fixture(name), { ...options, chunkSizeBytes: 200 });
  expect({ loaded, warnings }).toEqual({ loaded: exportedRows(), warnings: [] });
});

test("psql's aligned output gives its rows", async () => {
  const { loaded } = await read(fixture('postgresql/psql-aligned'));
  expect(loaded).toEqual(exportedRows().map((row) => ({ ...row, name: 'x' })));
});

test.each(['spark/csv-bzip2', 'spark/csv-deflate', 'spark/csv-snappy', 'spark/csv-lz4', 'zstd/csv-zstd'])(
  '%s is called damaged wherever it is cut off',
  async (name) => {
    const whole = fixture(name);
    const unpacked = async (bytes) => buffer((await unpack(Readable.from([bytes]), 2 ** 18)).blocks);
    expect(await unpacked(Buffer.concat(name.includes('deflate') ? [whole] : [whole, whole]))).toEqual(
      Buffer.concat(range(name.includes('deflate') ? 1 : 2).map(() => fixture('spark/csv-none'))),
    );
    for (let length = 40; length < whole.length; length++)
      await expect(unpacked(whole.subarray(0, length)), `${length} bytes`).rejects.toThrow('truncated or damaged');
  },
);

const noise = Buffer.concat(range(40).map((n) => createHash('sha256').update(`${n}`).digest()));
const tar = Buffer.concat([Buffer.from('t.csv'), Buffer.alloc(252), Buffer.from('ustar\0'), Buffer.alloc(761)]);

test.each([
  ['is an ORC file', fixture('spark/orc')],
  ['is an Avro file', Buffer.concat([Buffer.from('Obj\x01'), noise])],
  ['is a tar archive', gzipSync(tar)],
  ['is an encrypted Parquet file', Buffer.concat([Buffer.from('PARE'), noise])],
  ['is binary and not text', noise],
  ['is a gzip inside a gzip', gzipSync(gzipSync('id\n1\n'))],
])('the run fails for a file that %s', async (cause, content) => {
  const { status, error } = await read(content);
  expect([status, error]).toEqual(['failed', expect.stringContaining(cause)]);
  expect(error).not.toContain('damaged');
});

async function parquet(query, options = '') {
  const path = new Sandbox().path('t.parquet');
  await (await (await DuckDBInstance.create()).connect()).run(
    `COPY (${query}) TO '${path}' (FORMAT parquet${options})`,
  );
  return { 't.parquet': readFileSync(path) };
}

test('Parquet gives whole numbers to a text column without decimals, and nested values as JSON', async () => {
  const files = await parquet(`SELECT 4410000017::DECIMAL(38,10) AS a, 4410000017::DOUBLE AS b, {'x': ['y']} AS c`);
  const { loaded } = await readFiles({ a: 'text', b: 'text', c: 'text' }, files);
  expect(loaded).toEqual([['4410000017', '4410000017', '{"x":["y"]}']]);
});

test("early dates in Spark 2's calendar are named, and later ones read", async () => {
  const ofSpark2 = async (day) =>
    readFiles(
      { a: 'date' },
      await parquet(`SELECT DATE '${day}' AS a`, ", KV_METADATA {'org.apache.spark.version': '2.4.8'}"),
    );
  expect((await ofSpark2('1500-01-01')).error).toMatch(/Spark 2's calendar.*early dates of a/);
  expect((await ofSpark2('1900-01-01')).loaded).toEqual([['1900-01-01']]);
});
