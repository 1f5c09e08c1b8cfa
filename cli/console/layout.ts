import type { RunAddress } from '../../layers/core/records/run-record.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { type Content, type Html, html } from './html.ts';
import { STYLE_PATH } from './style.ts';

export interface Page {
  title: string;
  /** The pages above it, after the first. */
  trail?: Html[];
  body: Html;
}

export function wholePage(backendName: string, { title, trail = [], body }: Page): Html {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Millrace</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${STYLE_PATH}">
<header>
  <nav aria-label="Where you are"><a href="/">Millrace</a>${trail.map((link) => html` / ${link}`)}</nav>
  <span>${backendName}</span>
</header>
<main><h1>${title}</h1>${body}</main>
</html>`;
}

export const jobLink = (job: string) => html`<a href="/jobs/${job}">${job}</a>`;
export const pathOf = ({ job, runId }: RunAddress) => `/jobs/${job}/${runId}`;
export const runLink = (run: RunAddress) => html`<a href="${pathOf(run)}">${run.runId}</a>`;

export function statusOf({ status, rolledBackBy }: ShownRun): Html {
  return html`<span class="status ${rolledBackBy ? 'undone' : status}">${rolledBackBy ? 'rolled back' : status}</span>`;
}

const DIGITS = new Intl.NumberFormat('en-US', { maximumFractionDigits: 2 });
export const figure = (value: number | undefined) => (value === undefined ? '' : DIGITS.format(value));
export const timeOf = (iso: string) => iso.slice(0, 19).replace('T', ' ');

/** A column of a table: its heading, a row's cell, and whether it holds numbers. */
export type Field<Row> = [heading: string, cell: (row: Row) => Content, kind?: 'number'];

function table<Row>(label: string, rows: Row[], fields: Field<Row>[]): Html {
  const cells = (row: Row) => fields.map(([, cell, kind]) => html`<td class="${kind}">${cell(row)}</td>`);
  return html`<div class="scroll"><table aria-label="${label}">
    <thead><tr>${fields.map(([heading, , kind]) => html`<th scope="col" class="${kind}">${heading}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody>
  </table></div>`;
}

/** Left out if there are no rows. */
export function section<Row>(heading: string, rows: Row[], fields: Field<Row>[], after?: Content): Content {
  return rows.length > 0 && html`<h2>${heading}</h2>${table(heading, rows, fields)}${after}`;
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
