import { type Html, html } from './html.ts';
import { figure, timeOf } from './layout.ts';

export interface Bar {
  time: string;
  /** From the bottom up. */
  parts: { value: number; kind?: 'failed' | 'rejected' }[];
}

const WIDTH = 560;
const HEIGHT = 150;
const LEFT = 64;
const TOP = 8;
const BOTTOM = 22;

/** A bar for each run, oldest first. The table beside it has the same figures. */
export function barChart(title: string, bars: Bar[]): Html {
  const totalOf = ({ parts }: Bar) => parts.reduce((sum, { value }) => sum + value, 0);
  const top = Math.max(...bars.map(totalOf)) || 1;
  const y = (value: number) => HEIGHT - BOTTOM - (value / top) * (HEIGHT - BOTTOM - TOP);
  const slot = (WIDTH - LEFT) / bars.length;
  const width = Math.min(slot * 0.75, 36);
  const drawn = bars.map((bar, n) => {
    let below = 0;
    const rectangles = bar.parts.map(({ value, kind }) => {
      below += value;
      return html`<rect class="${kind}" x="${LEFT + (n + 0.5) * slot - width / 2}" y="${y(below)}"
        width="${width}" height="${y(0) - y(value)}"/>`;
    });
    return html`<g><title>${timeOf(bar.time)}: ${figure(totalOf(bar))}</title>${rectangles}</g>`;
  });
  const rule = (value: number) =>
    html`<line x1="${LEFT}" x2="${WIDTH}" y1="${y(value)}" y2="${y(value)}"/>
      <text x="${LEFT - 6}" y="${y(value) + 4}" text-anchor="end">${figure(value)}</text>`;
  const lastTime = bars.length > 1 && timeOf(bars.at(-1)?.time ?? '');
  return html`<figure><figcaption>${title}</figcaption>
    <svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">
      ${rule(0)}${rule(top)}${drawn}
      <text x="${LEFT}" y="${HEIGHT - 5}">${timeOf(bars[0]?.time ?? '')}</text>
      <text x="${WIDTH}" y="${HEIGHT - 5}" text-anchor="end">${lastTime}</text>
    </svg></figure>`;
}

/** A stretch of a whole, both given as fractions of it. */
export function span(start: number, length: number): Html {
  return html`<svg class="bar" viewBox="0 0 1000 10" preserveAspectRatio="none" aria-hidden="true">
    <rect class="track" width="1000" height="10"/>
    <rect x="${Math.min(start * 1000, 997)}" width="${Math.max(length * 1000, 3)}" height="10"/>
  </svg>`;
}
