import { expect, test } from 'vitest';
import { cutText } from '../../../layers/intake/scan/cut-text.ts';
import { scannerFor } from '../../../layers/intake/text/scanner.ts';

const MIB = 2 ** 20;

test.each([
  ['a line', { format: 'lines' }, '', 'x', 'over the limit of 16 MiB', 16],
  ['a quoted field', { format: 'delimited', separator: ',' }, '"', 'x\n', 'A quote that is never closed', 16],
  ['a JSON text', { format: 'json' }, '{"a":"', 'x', 'over the limit of 256 MiB', 256],
  ['a nesting', { format: 'json' }, '{"a":', '[', 'nested over 100 deep', 1],
])(
  '%s without end is refused by name, and at most twice the limit is read',
  async (_, layout, start, fill, message, limitMib) => {
    let mibRead = 0;
    async function* endless() {
      yield Buffer.from(start);
      for (const block = Buffer.alloc(MIB, fill); ; mibRead++) yield block;
    }
    const pieces = cutText(endless(), { scan: scannerFor(layout), headerLine: 0, sizeBytes: MIB });
    await expect(pieces[Symbol.asyncIterator]().next()).rejects.toThrow(message);
    expect(mibRead).toBeLessThanOrEqual(2 * limitMib);
  },
);
