import { counted } from '../../layers/base/plurals.ts';
import { hasCounts } from '../../layers/core/records/report.ts';
import { statusInWords } from '../../layers/core/records/shown-run.ts';
import { type Html, html } from './html.ts';
import { figure, timeOf } from './layout.ts';
import { endedBadly, type Summary } from './run-summary.ts';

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
export function span(start: number, length: number, kind?: 'failed'): Html {
  return html`<svg class="bar" viewBox="0 0 1000 10" preserveAspectRatio="none" aria-hidden="true">
    <rect class="track" width="1000" height="10"/>
    <rect class="${kind}" x="${Math.min(start * 1000, 997)}" width="${Math.max(length * 1000, 3)}" height="10"/>
  </svg>`;
}

/** The scale for `span`s of so many seconds, with a mark at each round number. */
export function timeAxis(seconds: number): Html {
  const decade = 10 ** Math.floor(Math.log10(seconds / 5));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((size) => seconds / size <= 6) ?? decade;
  const marks = Array.from({ length: Math.floor((0.92 * seconds) / step) + 1 }, (_, n) => {
    const x = `${((100 * n * step) / seconds).toFixed(1)}%`;
    const label = Number((n * step).toPrecision(3));
    return html`<line x1="${x}" x2="${x}" y2="18"/><text x="${x}" dx="3" y="13">${label} s</text>`;
  });
  return html`<svg class="axis" role="img" aria-label="Seconds since the run began">${marks}</svg>`;
}

const SPARK = { slot: 8, height: 22, least: 4 };

/** A bar for each run, oldest first. Its height is the records read. */
export function recentRuns(runs: Summary[], slots: number): Html {
  const most = Math.max(1, ...runs.map(({ read }) => read));
  const bars = runs.map((run, n) => {
    // A failure often reads nothing, and must stand out all the same.
    const isBad = endedBadly(run);
    const height = isBad ? SPARK.height : Math.max((SPARK.height * run.read) / most, SPARK.least);
    const read = hasCounts(run) ? `, ${figure(run.read)} read` : '';
    const title = `${timeOf(run.startedAt)}: ${statusInWords(run)}${read}`;
    return html`<rect class="${isBad ? 'failed' : run.rolledBackBy && 'rejected'}" width="${SPARK.slot - 2}"
      x="${n * SPARK.slot}" y="${SPARK.height - height}" height="${height}"
      ><title>${title}</title></rect>`;
  });
  const failed = runs.filter(endedBadly).length;
  const label = `${counted(runs.length, 'run')}, of which ${failed} failed`;
  return html`<svg class="recent" width="${slots * SPARK.slot}" height="${SPARK.height}" role="img"
    aria-label="${label}">${bars}</svg>`;
}
