import { countOfWrite } from '../../layers/core/records/report.ts';
import type { RunAddress } from '../../layers/core/records/run-record.ts';
import { statusInWords } from '../../layers/core/records/shown-run.ts';
import type { TableWrite } from '../../layers/core/records/stats.ts';
import { type Content, type Html, html } from './html.ts';
import type { Summary } from './run-summary.ts';
import { STYLE_PATH } from './style.ts';

export interface Page {
  title: string;
  /** The pages above it, after the first. */
  trail?: Html[];
  body: Html;
  /** It shows work that is under way, and so refreshes itself. */
  isChanging?: boolean;
}

const REFRESH_SECONDS = 3;

export function wholePage(backendName: string, { title, trail = [], body, isChanging }: Page, url?: URL): Html {
  // A refresh takes the keyboard's focus away, so it can be turned off.
  const still = new URLSearchParams(url?.searchParams);
  const refreshes = isChanging && !still.has('still');
  still.set('still', '');
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${refreshes && html`<meta http-equiv="refresh" content="${REFRESH_SECONDS}; url=?${String(url?.searchParams ?? '')}">`}
<title>${title} · Millrace</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${STYLE_PATH}">
<header>
  <nav aria-label="Where you are"><a href="/">Millrace</a>${trail.map((link) => html` / ${link}`)}</nav>
  ${refreshes && html`<a href="?${String(still)}">Stop refreshing</a>`}
  <span>${backendName}</span>
</header>
<main><h1>${title}</h1>${body}</main>
</html>`;
}

export const jobLink = (job: string) => html`<a href="/jobs/${job}">${job}</a>`;
export const pathOf = ({ job, runId }: RunAddress) => `/jobs/${job}/${runId}`;
export const runLink = (run: RunAddress, words = run.runId) => html`<a href="${pathOf(run)}">${words}</a>`;
export const tableLink = (table: string) => html`<a href="/tables/${encodeURIComponent(table)}">${table}</a>`;
export const targetLink = (target: string) =>
  html`<a href="/?${String(new URLSearchParams({ target }))}#runs">${target}</a>`;

export function statusOf(run: Pick<Summary, 'status' | 'rolledBackBy'>): Html {
  return html`<span class="status ${run.rolledBackBy ? 'undone' : run.status}">${statusInWords(run)}</span>`;
}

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
export const text = (content: string) => html`<span class="text">${content}</span>`;
export const notice = (content: Content, kind?: 'error') => html`<p class="notice ${kind}">${content}</p>`;

/** Those without a value are left out. */
export function facts(all: [name: string, value: Content][]): Html {
  const known = all.filter(([, value]) => value !== '' && value !== undefined && value !== false);
  const items = known.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`);
  return html`<dl class="facts">${items}</dl>`;
}

/** A column of a table: its heading, a row's cell, and whether it holds numbers. */
export type Field<Row> = [heading: Content, cell: (row: Row) => Content, kind?: 'number'];

function table<Row>(label: string, rows: Row[], fields: Field<Row>[]): Html {
  const cells = (row: Row) => fields.map(([, cell, kind]) => html`<td class="${kind}">${cell(row)}</td>`);
  return html`<div class="scroll"><table aria-label="${label}">
    <thead><tr>${fields.map(([heading, , kind]) => html`<th scope="col" class="${kind}">${heading}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody>
  </table></div>`;
}

/** What goes around a section's table, and the name by which a link leads to it. */
interface Around {
  before?: Content;
  after?: Content;
  id?: string;
}

/** Left out if there are no rows. */
export function section<Row>(
  heading: string,
  rows: Row[],
  fields: Field<Row>[],
  { before, after, id }: Around = {},
): Content {
  return (
    rows.length > 0 &&
    html`<h2${id && html` id="${id}"`}>${heading}</h2>${before}${table(heading, rows, fields)}${after}`
  );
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

/** The part of a list that the address asks for, and the links to the others. */
export function paged(url: URL, total: number, parameter = 'page'): { start: number; end: number; links: Content } {
  const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
  const page = Math.min(Math.max(Math.trunc(Number(url.searchParams.get(parameter))) || 1, 1), pages);
  const start = (page - 1) * PAGE_SIZE;
  const end = Math.min(page * PAGE_SIZE, total);
  function link(to: number, text: string): Content {
    const query = new URLSearchParams(url.searchParams);
    query.set(parameter, String(to));
    return to >= 1 && to <= pages && to !== page && html`<a href="?${String(query)}#${parameter}">${text}</a>`;
  }
  const links = html`<nav class="pages" id="${parameter}" aria-label="Pages">
    ${link(1, 'First')}${link(page - 1, 'Previous')}
    <span>${figure(start + 1)} to ${figure(end)} of ${figure(total)}</span>
    ${link(page + 1, 'Next')}${link(pages, 'Last')}
  </nav>`;
  return { start, end, links: pages > 1 && links };
}
