import { Graph, layout } from '@dagrejs/dagre';
import stringWidth from 'string-width';
import { groupedBy } from '../../../layers/base/groups.ts';
import { counted } from '../../../layers/base/plurals.ts';
import { type Html, html } from '../html.ts';
import { pathOfTable, toneOf } from '../layout.ts';
import { type Box, checkInWords } from './boxes.ts';

/** In pixels. The text is in a monospaced font, so its width is known without a browser. */
const SIZE = { character: 7.3, line: 16, padding: 8 };
const MAX_CHARACTERS = 30;

interface Point {
  x: number;
  y: number;
}

/** A box's centre and size. */
type Place = Point & { width: number; height: number };

interface Line {
  text: string;
  tone?: string;
}

/** The end of a path or of a table's name says the most. */
function shortened(text: string): string {
  const kept = [...text].slice(-MAX_CHARACTERS);
  while (stringWidth(kept.join('')) >= MAX_CHARACTERS) kept.shift();
  return stringWidth(text) > MAX_CHARACTERS ? `…${kept.join('')}` : text;
}

function linesOf({ name, kind, status, rows, failedChecks = [] }: Box): Line[] {
  const summary = [kind === 'table' ? status : [kind, status].filter(Boolean).join(', '), rows].filter(Boolean);
  const parts = stringWidth(summary.join(', ')) > MAX_CHARACTERS ? summary : [summary.join(', ')];
  return [
    { text: shortened(name), tone: 'name' },
    ...parts.flatMap((text) => (text ? { text, tone: toneOf(status) } : [])),
    ...(failedChecks.length > 0 ? [{ text: counted(failedChecks.length, 'failed check'), tone: 'undone' }] : []),
  ];
}

/** Draws the boxes from left to right. The list that goes with it serves the keyboard and screen readers. */
export function graphPicture(boxes: Box[], label: string, current?: Box): Html {
  // The library keeps its nodes as an object's keys, so they get numbers in place of users' names.
  const keys = new Map(boxes.map(({ id }, n) => [id, `n${n}`]));
  const links = boxes.flatMap(({ reads }, n) =>
    reads.flatMap((id) => (keys.has(id) ? { from: `${keys.get(id)}`, to: `n${n}` } : [])),
  );
  // Many arrows need more room to be told apart.
  const ranksep = Math.min(40 + 1.5 * links.length, 240);
  const graph = new Graph().setGraph({ rankdir: 'LR', nodesep: 12, edgesep: 8, ranksep, marginx: 2, marginy: 2 });
  for (const [n, box] of boxes.entries()) {
    const lines = linesOf(box);
    const characters = Math.max(...lines.map(({ text }) => stringWidth(text)));
    const width = Math.ceil(characters * SIZE.character) + 2 * SIZE.padding;
    graph.setNode(`n${n}`, { width, height: lines.length * SIZE.line + SIZE.padding + 2 });
  }
  for (const { from, to } of links) graph.setEdge(from, to, {});
  layout(graph);

  // Boxes of one width leave the space between the columns free for the arrows.
  const places = boxes.map((_, n): Place => graph.node(`n${n}`));
  for (const column of groupedBy(places, ({ x }) => `${x}`)) {
    const width = Math.max(...column.map((place) => place.width));
    for (const place of column) place.width = width;
  }
  const arrows = links.map(({ from, to }) => {
    const [start, end] = [graph.node(from), graph.node(to)];
    // The points alternate between the gaps and the columns that the arrow passes.
    const passed = graph
      .edge(from, to)
      .points.filter((_: Point, n: number) => n % 2 === 0)
      .slice(1, -1);
    const lanes = passed.map(({ x, y }: Point) => ({ x, y, width: places.find((place) => place.x === x)?.width ?? 0 }));
    return { ends: [from, to], path: arrow([start, ...lanes, end]) };
  });
  const nodes = boxes.map((box, n) => {
    const own = arrows.flatMap(({ ends, path }) => (ends.includes(`n${n}`) ? path : []));
    return html`<g class="node"><g class="own">${own}</g>${drawn(box, graph.node(`n${n}`), box === current)}</g>`;
  });
  const { width, height } = graph.graph();
  return html`<div class="scroll picture" id="picture" tabindex="0" role="group" aria-label="${label}">
    <svg class="graph" width="${width}" height="${height}" aria-hidden="true">
      <g class="arrows">${arrows.map(({ path }) => path)}</g>${nodes}
    </svg></div>`;
}

/** It runs level through each column that it passes, and curves between them. */
function arrow(stops: (Point & { width: number })[]): Html {
  const legs = stops.slice(1).map((to, n) => {
    const from = stops[n] ?? to;
    const [left, right] = [from.x + from.width / 2, to.x - to.width / 2];
    const middle = (left + right) / 2;
    return `${n === 0 ? 'M' : 'L'}${left} ${from.y} C${middle} ${from.y} ${middle} ${to.y} ${right} ${to.y}`;
  });
  return html`<path d="${legs.join(' ')} l-5 -3 m5 3 l-5 3"/>`;
}

function drawn(box: Box, { x, y, width, height }: Place, isCurrent: boolean): Html {
  const title = [box.name, box.comment, ...(box.failedChecks ?? []).map(checkInWords)].filter(Boolean).join('\n');
  const texts = linesOf(box).map(
    ({ text, tone }, n) =>
      html`<text class="${tone}" x="${SIZE.padding}" y="${(n + 1) * SIZE.line + 1}">${text}</text>`,
  );
  // An inner svg clips its text, should the font be wider than reckoned.
  const shape = html`<svg class="box ${box.kind} ${toneOf(box.status)} ${isCurrent && 'current'}"
    x="${x - width / 2}" y="${y - height / 2}" width="${width}" height="${height}"><title>${title}</title>
    <rect x="1" y="1" width="${width - 2}" height="${height - 2}" rx="${box.kind === 'table' ? 3 : 12}"/>
    ${texts}</svg>`;
  return box.kind === 'table' ? html`<a href="${pathOfTable(box.name)}" tabindex="-1">${shape}</a>` : shape;
}
