import type { Layout } from '../chunk.ts';
import { FileFault } from '../file-fault.ts';
import { columnKey, type LineSource } from '../source.ts';
import { fieldsOf } from '../text/fields.ts';
import { type Line, type Opening, separatorDeclaredBy, separatorsOf, topOf } from './top-lines.ts';

/** A spreadsheet saves such a file with its own separator, and people move and add columns. */
export function openingOfLines(lines: Line[], source: LineSource): Opening {
  const top = topOf(lines);
  const separators = [...new Set([source.separator, ...separatorsOf(top)])];
  for (const { text, number } of top) {
    for (const separator of separators) {
      const keys = fieldsOf(text, separator).map(columnKey);
      const header = headerAmong(keys, source);
      if (header) return { layout: layoutOf(source, header, separator, keys), headerLine: number };
    }
    // Only a title can stand above a header, and this line is data.
    if (text.includes('{') || fieldsOf(text, source.separator).filter((cell) => cell.trim()).length > 2) break;
  }
  const headerLine = top[0] && separatorDeclaredBy(top[0]) ? top[0].number : 0;
  return { layout: layoutWithoutHeader(top, source, separators), headerLine };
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
function layoutWithoutHeader(top: Line[], source: LineSource, separators: string[]): Layout {
  const starts = top.flatMap(({ text }) => /^([^{]*?) *"? *\{/.exec(text.slice(0, 4096))?.[1] ?? []);
  for (const separator of separators) {
    for (const start of starts.filter((text) => text.endsWith(separator))) {
      const position = fieldsOf(start, separator).length - 1;
      const header = source.headers.find((names) => names[position] === source.wide);
      if (header) return layoutOf(source, header, separator, header);
    }
  }
  return { format: 'lines' };
}

function layoutOf(source: LineSource, header: string[], separator: string, keys: string[]): Layout {
  if (separator === source.separator && keys.join() === header.join()) return { format: 'lines' };
  const positions = header.map((name) => keys.indexOf(name));
  return {
    format: 'lines',
    arrangement: { separator, fields: keys.length, wide: keys.indexOf(source.wide), positions },
  };
}
