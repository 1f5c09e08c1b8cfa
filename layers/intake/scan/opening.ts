import { plainToolLine } from '../dialect/tool-lines.ts';
import { areMessages } from '../messages.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { asUtf8 } from '../text/encoding.ts';
import { scanRecords } from '../text/records.ts';
import { openingOfLines } from './opening-of-lines.ts';
import { openingOfTable } from './opening-of-table.ts';
import type { FramedOpening, Line, Opening } from './top-lines.ts';

const JSON_OPENING: Opening = { layout: { format: 'json' }, headerLine: 0 };

export const opensAsJson = (text: string) => /^\s*(\{|\[\s*($|[{\]]))/.test(text);

export async function readOpening(
  { head, isWhole }: { head: Buffer; isWhole: boolean },
  source: Source,
  settings: IntakeSettings,
): Promise<Opening | FramedOpening> {
  if (source.kind === 'json') return JSON_OPENING;
  if (source.kind === 'table' && areMessages(head)) return { layout: { format: 'messages' }, headerLine: 0 };
  const bytes = await asUtf8(head);
  const lines: Line[] = [];
  const rest = scanRecords(bytes, { firstLine: 1, isEnd: isWhole }, (start, end, number) => {
    if (lines.length < 1000) lines.push({ text: bytes.toString('utf8', start, end), number });
  });
  if (source.kind === 'lines') return openingOfLines(lines, source, settings);

  const first = lines[0]?.text ?? bytes.toString('utf8', rest.offset, rest.offset + 100);
  if (opensAsJson(first)) return JSON_OPENING;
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
