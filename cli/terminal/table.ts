import { printable } from './print.ts';
import stringWidth from './string-width.cjs';

/** Columns lined up under a header. Nothing is cut short. */
export function tableOf(header: string[], rows: string[][], alignRight: boolean[] = []): string {
  const lines = [header, ...rows].map((row) => row.map((cell) => printable(cell).replaceAll('\n', '\\n')));
  const widths = header.map((_, n) => lines.reduce((width, line) => Math.max(width, stringWidth(line[n] ?? '')), 0));
  lines.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(Math.min(width, 120))),
  );
  function pad(cell: string, n: number): string {
    const spaces = ' '.repeat((widths[n] ?? 0) - stringWidth(cell));
    return alignRight[n] ? spaces + cell : cell + spaces;
  }
  return lines.map((line) => `${line.map(pad).join('  ').trimEnd()}\n`).join('');
}
