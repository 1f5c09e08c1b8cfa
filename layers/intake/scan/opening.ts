import { plainToolLine } from '../dialect/tool-lines.ts';
import { areMessages } from '../messages.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { LF } from '../text/ascii.ts';
import { checkUtf8 } from '../text/encoding.ts';
import { scanRecords } from '../text/records.ts';
import { openingOfLines } from './opening-of-lines.ts';
import { openingOfTable } from './opening-of-table.ts';
import type { FramedOpening, Line, Opening } from './top-lines.ts';

const JSON_OPENING: Opening = { layout: { format: 'json' }, headerLine: 0 };

const opensAsJson = (text: string) => /^\s*(\{|\[\s*($|[{\]]|null\s*[,\]]))/.test(text);

export function readOpening(
  { head: bytes, isWhole }: { head: Buffer; isWhole: boolean },
  source: Source,
  settings: IntakeSettings,
): Opening | FramedOpening {
  if (source.kind === 'json') return JSON_OPENING;
  if (source.kind === 'table' && areMessages(bytes)) return { layout: { format: 'messages' }, headerLine: 0 };
  // Before the header is looked for, which a wrong encoding would hide.
  checkUtf8([isWhole ? bytes : bytes.subarray(0, bytes.lastIndexOf(LF) + 1)], 1);
  const lines: Line[] = [];
  const rest = scanRecords(bytes, { firstLine: 1, isEnd: isWhole }, (start, end, number) => {
    if (lines.length < 1000) lines.push({ text: bytes.toString('utf8', start, end), number });
  });
  if (source.kind === 'lines') return openingOfLines(lines, source, settings);

  const first = lines[0]?.text ?? bytes.toString('utf8', rest.offset, rest.offset + 100);
  const areTombstones = isWhole && lines.length > 0 && lines.every(({ text }) => text.trim() === 'null');
  if (opensAsJson(first) || areTombstones) return JSON_OPENING;
  if (isWhole && lines.length === 0 && !settings.trailer) return JSON_OPENING;
  // SQL*Plus prints no header over no rows.
  if (isWhole && lines.length > 0 && lines.every(saysNoRows))
    return { ...JSON_OPENING, headerLine: lines.at(-1)?.number ?? 0 };
  return openingOfTable(lines, source, settings) ?? JSON_OPENING;
}

function saysNoRows({ text }: Line): boolean {
  const found = plainToolLine(text);
  return found !== undefined && (found.kind !== 'count' || found.count === 0);
}
