import { countOfWrite } from '../../layers/core/records/report.ts';
import type { RunAddress } from '../../layers/core/records/run-record.ts';
import { statusInWords } from '../../layers/core/records/shown-run.ts';
import type { TableWrite } from '../../layers/core/records/stats.ts';
import { type Content, type Html, html } from './html.ts';
import type { Summary } from './run-summary.ts';
import { SCRIPT_PATH } from './script.ts';
import { STYLE_PATH } from './style.ts';

export interface Page {
  title: string;
  /** The pages above it, after the first. */
  trail?: Html[];
  body: Html;
  /** The heading of the part that a keyboard's user is most likely to want. */
  skipsTo?: string;
  /** It uses the window's whole width. */
  isWide?: boolean;
  /** Nothing on it can change, so it is not refreshed. */
  isFinal?: boolean;
}

export const idOf = (heading: string) => heading.toLowerCase().replace(/\W+/g, '-');

export function wholePage(backendName: string, { title, trail = [], body, skipsTo, isWide, isFinal }: Page): Html {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Millrace</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${STYLE_PATH}">
<script type="module" src="${SCRIPT_PATH}"></script>
<a class="skip" href="#${skipsTo ? idOf(skipsTo) : 'main'}">Skip to ${skipsTo ? `“${skipsTo}”` : 'the content'}</a>
<header>
  <nav aria-label="Where you are"><a href="/">Millrace</a>${trail.map((link) => html` / ${link}`)}</nav>
  <a href="/graph">Graph</a>
  ${!isFinal && html`<button id="refreshing" hidden></button><output id="connection"></output>`}
  <span>${backendName}</span>
</header>
<main id="main" class="${isWide && 'wide'}"><h1>${title}</h1>${body}</main>
</html>`;
}

export const jobLink = (job: string) => html`<a href="/jobs/${job}">${job}</a>`;
export const pathOf = ({ job, runId }: RunAddress) => `/jobs/${job}/${runId}`;
export const runLink = (run: RunAddress, words: Content = run.runId) => html`<a href="${pathOf(run)}">${words}</a>`;
export const pathOfTable = (table: string) => `/tables/${encodeURIComponent(table)}`;
export const tableLink = (table: string) => html`<a href="${pathOfTable(table)}">${table}</a>`;
export const targetLink = (target: string) =>
  html`<a href="/?${String(new URLSearchParams({ target }))}#runs">${target}</a>`;

/** The class that colours a status. */
export const toneOf = (status = '') => (['rolled back', 'not written'].includes(status) ? 'undone' : status);
export const statusWord = (status: string) => html`<span class="status ${toneOf(status)}">${status}</span>`;
export const statusOf = (run: Pick<Summary, 'status' | 'rolledBackBy'>) => statusWord(statusInWords(run));

const DIGITS = new Intl.NumberFormat('en-US', { maximumFractionDigits: 2 });

export function figure(value: number | undefined): string {
  return value === undefined ? '' : DIGITS.format(value);
}

/** A share that is not nothing never shows as 0%. */
export function percentOf(part: number, whole: number): string {
  const percent = (100 * part) / (whole || 1);
  return part > 0 && percent < 0.01 ? 'under 0.01%' : `${figure(percent)}%`;
}

export const timeOf = (iso: string) => iso.slice(0, 19).replace('T', ' ');

/** Text of the user's, which may be long. */
export const text = (content: Content) => html`<span class="text">${content}</span>`;
export const notice = (content: Content, kind?: 'error') => html`<p class="notice ${kind}">${content}</p>`;

/** Those without a value are left out. */
export function facts(all: [name: string, value: Content][]): Html {
  const known = all.filter(([, value]) => value !== '' && value !== undefined && value !== false);
  const items = known.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`);
  return html`<dl class="facts">${items}</dl>`;
}

/** A column of a table: its heading, a row's cell, and whether it holds numbers. */
export type Field<Row> = [heading: Content, cell: (row: Row) => Content, kind?: 'number'];

/** What goes around a section's table. `stacks` shows each row as a list on a narrow screen. */
interface Around {
  before?: Content;
  after?: Content;
  stacks?: boolean;
}

/** A part of a page. Its id comes from its heading, and lets a link or a refresh find it. */
export const part = (heading: string, content: Content) =>
  html`<section id="${idOf(heading)}"><h2>${heading}</h2>${content}</section>`;

/** Left out if there are no rows. */
export function section<Row>(heading: string, rows: Row[], fields: Field<Row>[], around: Around = {}): Content {
  const cells = (row: Row) => fields.map(([, cell, kind]) => html`<td class="${kind}">${cell(row)}</td>`);
  const table = html`<div class="scroll ${around.stacks && 'stacks'}"><table aria-label="${heading}">
    <thead><tr>${fields.map(([name, , kind]) => html`<th scope="col" class="${kind}">${name}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody>
  </table></div>`;
  return rows.length > 0 && part(heading, [around.before, table, around.after]);
}

/** The page of a long section that the address asks for. */
export function pagedSection<Row>(
  url: URL,
  heading: string,
  rows: Row[],
  fields: Field<Row>[],
  before?: Content,
): Content {
  const { start, end, links } = paged(url, heading, rows.length);
  return section(heading, rows.slice(start, end), fields, { before, after: links });
}

/** What a run did to a table. */
export function writeFields<Row>(writeOf: (row: Row) => TableWrite | undefined): Field<Row>[] {
  return [
    ['Inserted', (row) => countOfWrite(writeOf(row), 'inserted'), 'number'],
    ['Updated', (row) => countOfWrite(writeOf(row), 'updated'), 'number'],
    ['Deleted', (row) => countOfWrite(writeOf(row), 'deleted'), 'number'],
    ['Rows after', (row) => countOfWrite(writeOf(row), 'rowCount'), 'number'],
  ];
}

const PAGE_SIZE = 25;

/** The part of a section's rows that the address asks for, and the links to the top of the other parts. */
export function paged(url: URL, heading: string, total: number): { start: number; end: number; links: Content } {
  const parameter = idOf(heading);
  const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
  const page = Math.min(Math.max(Math.trunc(Number(url.searchParams.get(parameter))) || 1, 1), pages);
  const start = (page - 1) * PAGE_SIZE;
  const end = Math.min(page * PAGE_SIZE, total);
  function link(to: number, text: string): Content {
    const query = new URLSearchParams(url.searchParams);
    query.set(parameter, String(to));
    return to >= 1 && to <= pages && to !== page && html`<a href="?${String(query)}#${parameter}">${text}</a>`;
  }
  const links = html`<nav class="pages" aria-label="Pages of ${heading}">
    ${link(1, 'First')}${link(page - 1, 'Previous')}
    <span>${figure(start + 1)} to ${figure(end)} of ${figure(total)}</span>
    ${link(page + 1, 'Next')}${link(pages, 'Last')}
  </nav>`;
  return { start, end, links: pages > 1 && links };
}
