import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cutText } from '../../../layers/intake/survey/cut-text.ts';
import { scanRecords } from '../../../layers/intake/text/records.ts';

function recordsOf(bytes, separator, firstLine) {
  const records = [];
  scanRecords(bytes, { separator, firstLine, isEnd: true }, (start, end, line) => {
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
    fc.string({ unit: fc.constantFrom(...'aé, "\n\r\uFEFF'), maxLength: 40 }),
    fc.constantFrom(',', undefined),
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 20 }),
    async (text, separator, blockSize, sizeBytes) => {
      const bytes = Buffer.from(text);
      const pieced = await outcome(async () => {
        const records = [];
        for await (const piece of cutText(inBlocks(bytes, blockSize), { separator, headerLine: 0, sizeBytes })) {
          const own = bytes.subarray(piece.start, piece.start + piece.bytes);
          expect(Buffer.concat(piece.slices)).toEqual(own);
          expect(recordsOf(own, separator, piece.firstLine)).toHaveLength(piece.records);
          records.push(...recordsOf(own, separator, piece.firstLine));
        }
        return records;
      });
      expect(pieced).toEqual(await outcome(async () => recordsOf(bytes, separator, 1)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});
