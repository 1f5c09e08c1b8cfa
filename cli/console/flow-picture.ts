import { type Html, html } from './html.ts';

/** The sources that a job has turned into a table. */
export interface Flow {
  sources: { name: string; note: string }[];
  job: string;
  table: string;
}

const MAX_SOURCES = 12;
const BOX = { width: 270, height: 44, gap: 10 };
const JOB = { x: 350, width: 110 };
const TABLE_X = 520;
const MAX_CHARACTERS = 34;

/** The end of a path says the most. */
const shortened = (text: string) => (text.length > MAX_CHARACTERS ? `…${text.slice(1 - MAX_CHARACTERS)}` : text);

function box(x: number, y: number, width: number, name: string, note?: string): Html {
  return html`<g><title>${name}${note && `: ${note}`}</title>
    <rect x="${x + 1}" y="${y + 1}" width="${width - 2}" height="${BOX.height - 2}" rx="6"/>
    <text class="name" x="${x + 10}" y="${y + (note ? 19 : 27)}">${shortened(name)}</text>
    ${note && html`<text x="${x + 10}" y="${y + 35}">${shortened(note)}</text>`}
  </g>`;
}

function arrow(fromX: number, fromY: number, toX: number, toY: number): Html {
  const middle = (fromX + toX) / 2;
  return html`<path d="M${fromX} ${fromY} C${middle} ${fromY} ${middle} ${toY} ${toX} ${toY} l-7 -4 m7 4 l-7 4"/>`;
}

export function flowPicture({ sources, job, table }: Flow): Html {
  const more = { name: `${sources.length - MAX_SOURCES + 1} more`, note: '' };
  const drawn = sources.length > MAX_SOURCES ? [...sources.slice(0, MAX_SOURCES - 1), more] : sources;
  const step = BOX.height + BOX.gap;
  const height = Math.max(drawn.length, 1) * step - BOX.gap;
  const middle = height / 2;
  const top = middle - BOX.height / 2;
  const label = `${job} reads ${drawn.map(({ name }) => name).join(', ')} and writes ${table}`;
  return html`<div class="scroll" tabindex="0">
    <svg class="flow" width="${TABLE_X + BOX.width}" height="${height}" role="img" aria-label="${label}">
      ${drawn.map(({ name, note }, n) => [
        box(0, n * step, BOX.width, name, note),
        arrow(BOX.width, n * step + BOX.height / 2, JOB.x, middle),
      ])}
      ${box(JOB.x, top, JOB.width, job)}${arrow(JOB.x + JOB.width, middle, TABLE_X, middle)}
      ${box(TABLE_X, top, BOX.width, table)}
    </svg></div>`;
}
