import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cutText } from '../../../layers/intake/scan/cut-text.ts';
import { scannerFor } from '../../../layers/intake/text/scanner.ts';

function recordsOf(bytes, scan, firstLine) {
  const records = [];
  scan(bytes, { firstLine, isEnd: true }, (start, end, line) => {
    records.push([line, bytes.toString('utf8', start, end)]);
  });
  return records;
}

async function* inBlocks(bytes, size) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

const outcome = (work) => work().catch((error) => error.message);

test('however any bytes arrive and are cut, the pieces hold the records of the whole', async () => {
  const property = fc.asyncProperty(
    fc.string({ unit: fc.constantFrom(...'aé, "\n\r\uFEFF{}[]:\\', '{"a":1}', '\n{'), maxLength: 40 }),
    fc.constantFrom({ format: 'delimited', separator: ',' }, { format: 'lines' }, { format: 'json' }),
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 20 }),
    async (text, layout, blockSize, sizeBytes) => {
      const scan = scannerFor(layout);
      const bytes = Buffer.from(text);
      const pieced = await outcome(async () => {
        const records = [];
        for await (const piece of cutText(inBlocks(bytes, blockSize), { scan, headerLine: 0, sizeBytes })) {
          const own = bytes.subarray(piece.start, piece.start + piece.bytes);
          expect(Buffer.concat(piece.slices)).toEqual(own);
          expect(recordsOf(own, scan, piece.firstLine)).toHaveLength(piece.records);
          records.push(...recordsOf(own, scan, piece.firstLine));
        }
        return records;
      });
      expect(pieced).toEqual(await outcome(async () => recordsOf(bytes, scan, 1)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 10_000 });
});

test.each([
  [{ format: 'delimited', separator: ',' }, (text) => `1,"${text}\r\n"\r\n`],
  [{ format: 'json' }, (text) => `{\r\n"a": "${text}"}\n{"b": 1}\n`],
])('large blocks of %j give the records of the whole, however long those are', async (layout, record) => {
  const lengths = [...Array(20_000).keys()].map((n) => (n % 1000 === 1 ? 3 * n : n % 37));
  const bytes = Buffer.from(lengths.map((length) => record('é'.repeat(length))).join(''));
  async function* blocks() {
    for (let at = 0; at < bytes.length; at += 40_001) yield bytes.subarray(at, at + 40_001);
  }
  const scan = scannerFor(layout);
  const records = [];
  for await (const piece of cutText(blocks(), { scan, headerLine: 0, sizeBytes: 100_000 })) {
    const own = Buffer.concat(piece.slices);
    expect(own.equals(bytes.subarray(piece.start, piece.start + piece.bytes))).toBe(true);
    records.push(...recordsOf(own, scan, piece.firstLine));
  }
  expect(records).toEqual(recordsOf(bytes, scan, 1));
});
