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
