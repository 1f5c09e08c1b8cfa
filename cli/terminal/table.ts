import { printable } from './print.ts';

/** Columns lined up under a header. Nothing is cut short. */
export function tableOf(header: string[], rows: string[][], alignRight: boolean[] = []): string {
  const lines = [header, ...rows].map((row) => row.map((cell) => printable(cell).replaceAll('\n', '\\n')));
  const widths = header.map((_, n) => lines.reduce((width, line) => Math.max(width, line[n]?.length ?? 0), 0));
  lines.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(Math.min(width, 120))),
  );
  const pad = (cell: string, n: number) =>
    alignRight[n] ? cell.padStart(widths[n] ?? 0) : cell.padEnd(widths[n] ?? 0);
  return lines.map((line) => `${line.map(pad).join('  ').trimEnd()}\n`).join('');
}
