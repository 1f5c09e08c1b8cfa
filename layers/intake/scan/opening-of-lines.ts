import { FileFault } from '../../base/file-fault.ts';
import type { LinesLayout } from '../chunk.ts';
import { isHeaderRecordMark } from '../dialect/tool-lines.ts';
import { columnKey, type IntakeSettings, type LineSource } from '../source.ts';
import { fieldsOf } from '../text/fields.ts';
import type { FramedOpening } from './top-lines.ts';
import { framed, givenColumns, type Line, separatorDeclaredBy, separatorsOf, topOf } from './top-lines.ts';

/** A spreadsheet saves such a file with its own separator, and people move and add columns. */
export function openingOfLines(lines: Line[], source: LineSource, settings: IntakeSettings): FramedOpening {
  const { keys, separator, ...opening } = findLayout(topOf(lines, settings), source, settings);
  const layout: LinesLayout = { ...opening.layout, escape: settings.escape === 'copy' ? 'copy' : undefined };
  // Lines in the source's own arrangement show by themselves which of its headers they follow.
  const headers = layout.arrangement ? [keys] : source.headers;
  return framed({ ...opening, layout }, lines, {
    separator,
    headers,
    needed: source.headers,
    trailer: settings.trailer,
  });
}

function findLayout(top: Line[], source: LineSource, settings: IntakeSettings) {
  const separators = [...new Set([settings.separator ?? source.separator, ...separatorsOf(top, settings)])];
  for (const { text, number } of top) {
    for (const separator of separators) {
      const keys = fieldsOf(text, separator).map(columnKey);
      const header = headerAmong(keys, source);
      if (header) return { ...arranged(source, header, separator, keys), headerLine: number, hasHeader: true };
    }
    // Only a title or a feed's header record can stand above a header, and this line is data.
    const cells = fieldsOf(text, source.separator).filter((cell) => cell.trim());
    if (text.includes('{') || (cells.length > 2 && !(settings.trailer && isHeaderRecordMark(cells[0] ?? '')))) break;
  }
  const headerLine = top[0] && separatorDeclaredBy(top[0]) ? top[0].number : 0;
  return { ...withoutHeader(top, source, separators, givenColumns(settings, source)?.map(columnKey)), headerLine };
}

function headerAmong(keys: string[], { headers, separator }: LineSource): string[] | undefined {
  const header = headers.find((names) => names.every((name) => keys.includes(name)));
  const twice = header?.find((name) => keys.indexOf(name) !== keys.lastIndexOf(name));
  if (twice) throw new FileFault(`has the column ${twice} twice.`);
  const found = keys.filter(Boolean);
  if (header || found.length < 2 || !found.every((key) => headers.flat().includes(key))) return header;
  const expected = headers.map((names) => names.join(separator)).join(' or ');
  throw new FileFault(`has the header ${found.join(separator)}. It needs all of ${expected}.`);
}

/** The lines show their separator, and which header they follow, by what stands before their JSON. */
function withoutHeader(top: Line[], source: LineSource, separators: string[], given?: string[]) {
  const header = given && headerAmong(given, source);
  if (given && !header) {
    const expected = source.headers.map((names) => names.join()).join(' or ');
    throw new FileFault(`has no header, and the setting columns (--columns) does not name all of ${expected}.`);
  }
  const events = top.map(({ text }) => text).filter((text) => text.includes('{'));
  const starts = events.flatMap((text) => /^([^{]*?) *"? *\{/.exec(text.slice(0, 4096))?.[1] ?? []);
  for (const separator of separators) {
    for (const start of starts.filter((text) => text.endsWith(separator))) {
      const position = fieldsOf(start, separator).length - 1;
      const keys = (given ? [given] : source.headers).find((names) => names[position] === source.wide);
      if (!keys) continue;
      const fieldsAfter = (text: string) => text.slice(text.lastIndexOf('}')).split(separator).length - 1;
      const endsInSeparator = events.every(
        (text) => text.endsWith(separator) && fieldsAfter(text) === keys.length - position,
      );
      return arranged(source, header ?? keys, separator, endsInSeparator ? [...keys, ''] : keys);
    }
  }
  const [usual = []] = source.headers;
  return arranged(source, header ?? usual, separators[0] ?? source.separator, given ?? usual);
}

function arranged(source: LineSource, header: string[], separator: string, keys: string[]) {
  const positions = header.map((name) => keys.indexOf(name));
  const arrangement = { separator, fields: keys.length, wide: keys.indexOf(source.wide), positions };
  const isUsual = separator === source.separator && keys.join() === header.join();
  const layout: LinesLayout = { format: 'lines', separator, arrangement: isUsual ? undefined : arrangement };
  return { layout, separator, keys };
}
