import type { DecimalMark, DelimitedLayout } from '../chunk.ts';
import { FileFault } from '../file-fault.ts';
import { areMessages } from '../messages.ts';
import { columnKey, type IntakeSettings, type Source, type TableSource } from '../source.ts';
import { asUtf8 } from '../text/encoding.ts';
import { fieldsOf } from '../text/fields.ts';
import { scanRecords } from '../text/records.ts';
import { markProvenBy } from '../values/numbers.ts';
import { openingOfLines } from './opening-of-lines.ts';
import { checkColumns } from './required-columns.ts';
import { type Line, type Opening, separatorsOf, topOf } from './top-lines.ts';

export const HEAD_BYTES = 256 * 1024;
const JSON_OPENING: Opening = { layout: { format: 'json' }, headerLine: 0 };

export async function readOpening(
  { head, isWhole }: { head: Buffer; isWhole: boolean },
  source: Source,
  settings: IntakeSettings,
): Promise<Opening> {
  if (source.kind === 'json') return JSON_OPENING;
  if (source.kind === 'table' && areMessages(head)) return { layout: { format: 'messages' }, headerLine: 0 };
  const bytes = await asUtf8(head);
  const lines: Line[] = [];
  const rest = scanRecords(bytes, { firstLine: 1, isEnd: isWhole }, (start, end, number) => {
    if (lines.length < 1000) lines.push({ text: bytes.toString('utf8', start, end), number });
  });
  if (source.kind === 'lines') return openingOfLines(lines, source);

  const first = lines[0]?.text ?? bytes.toString('utf8', rest.offset, rest.offset + 100);
  const isJson = /^\s*(\{|\[\s*($|[{\]]))/.test(first);
  if (isJson || (isWhole && lines.length === 0)) return JSON_OPENING;
  return openingOfTable(lines, source, settings);
}

function openingOfTable(lines: Line[], source: TableSource, settings: IntakeSettings): Opening {
  const top = topOf(lines);
  const separators = separatorsOf(top);
  const wanted = source.columns.map((column) => columnKey(column.name));
  const candidates = top.flatMap((line) =>
    separators.map((separator) => {
      const cells = fieldsOf(line.text, separator);
      const keys = cells.map(columnKey);
      return { line, separator, cells, keys, matches: wanted.filter((key) => keys.includes(key)).length };
    }),
  );
  // The sort is stable, so of equally good candidates the earliest wins.
  const [header] = candidates.sort(
    (a, b) => b.matches - a.matches || (a.matches ? 0 : b.cells.length - a.cells.length),
  );
  if (!header) throw new FileFault('has no header in its first 256 KiB.');
  // JSON with a remark above it, which will be a bad record.
  if (header.matches === 0 && top.some(({ text }) => /^\s*\{\s*("|$)/.test(text))) return JSON_OPENING;
  const { line, separator, cells, keys } = header;
  checkColumns(source, cells);

  const positions = wanted.map((key) => keys.indexOf(key));
  const numeric = positions.filter((_, n) => /^(decimal|double|int|bigint)/.test(source.columns[n]?.type ?? ''));
  const numbers = () =>
    lines.flatMap(({ text }) => fieldsOf(text, separator).filter((_, field) => numeric.includes(field)));
  const layout: DelimitedLayout = {
    format: 'delimited',
    separator,
    minFields: keys.findLastIndex(Boolean) + 1,
    maxFields: keys.length,
    positions,
    padded: cells.some((cell) => cell !== cell.trim()),
    decimalMark:
      settings.decimalMark !== 'auto' ? settings.decimalMark : separator === ';' ? markOf(numbers()) : 'point',
  };
  const isFullRow = ({ text }: Line) =>
    fieldsOf(text, separator).filter(Boolean).length >= Math.max(layout.minFields, 2);
  const rowLike = top.find((above) => above.number < line.number && isFullRow(above));
  const warning = rowLike && `has its header at line ${line.number}. Line ${rowLike.number} was taken for a title.`;
  return { layout, headerLine: line.number, warning };
}

function markOf(numbers: string[]): DecimalMark {
  const proven = new Set(numbers.map(markProvenBy));
  if (proven.has('point') === proven.has('comma')) return 'unproven';
  return proven.has('point') ? 'point' : 'comma';
}
