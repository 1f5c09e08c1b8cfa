import { createRequire } from 'node:module';
import { printable } from './print.ts';

/** The library takes 20 ms to load, which every command would pay if it were imported. */
const stringWidth = (text: string): number =>
  /^[ -~]*$/.test(text) ? text.length : createRequire(import.meta.url)('string-width').default(text);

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
