import { COUNTS, durationOf, hasCounts } from '../../layers/core/records/report.ts';
import { STATUSES, statusInWords } from '../../layers/core/records/shown-run.ts';
import { type Content, html } from './html.ts';
import { type Field, figure, pagedSection, part, runLink, statusOf, targetLink, timeOf } from './layout.ts';
import type { Summary } from './run-summary.ts';

const capitalized = (word: string) => word.replace(/^./, (first) => first.toUpperCase());

const RUN_FIELDS: Field<Summary>[] = [
  ['Run', runLink],
  ['Status', statusOf],
  ['Workflow', ({ job }) => job],
  ['Target', ({ targets }) => targets.map((target) => html`<div>${targetLink(target)}</div>`)],
  ['Started (UTC)', ({ startedAt }) => timeOf(startedAt)],
  ['Took', durationOf, 'number'],
  ...COUNTS.map(
    (count): Field<Summary> => [capitalized(count), (run) => hasCounts(run) && figure(run[count]), 'number'],
  ),
  ['Warnings', ({ warnings }) => warnings || '', 'number'],
];

export const RUNS = 'Runs';

/** The page of the runs that the address asks for. */
export function runList(runs: Summary[], url: URL, before?: Content): Content {
  return pagedSection(url, RUNS, runs, RUN_FIELDS, before) || part(RUNS, [before, html`<p>No run matches.</p>`]);
}

/** Each part is empty if it lets all runs pass. The dates are in UTC, and both are included. */
type Filter = Record<'status' | 'target' | 'from' | 'to', string>;

export function filterIn({ searchParams }: URL): Filter {
  const given = (name: string) => searchParams.get(name) ?? '';
  return { status: given('status'), target: given('target'), from: given('from'), to: given('to') };
}

export const isSet = (filter: Filter) => Object.values(filter).some(Boolean);

export function passes(run: Summary, { status, target, from, to }: Filter): boolean {
  const day = run.startedAt.slice(0, 10);
  if ((status && statusInWords(run) !== status) || (target && !run.targets.includes(target))) return false;
  return day >= from && (!to || day <= to);
}

export function filterForm(filter: Filter, targets: string[]): Content {
  const choice = (label: string, name: 'status' | 'target', values: readonly string[]) => {
    const option = (value: string) =>
      html`<option id="${name} ${value}" value="${value}"
        ${value === filter[name] && html`selected`}>${value || 'any'}</option>`;
    const all = new Set(['', ...values, filter[name]]);
    return html`<label for="${name}">${label}</label>
      <select id="${name}" name="${name}">${Array.from(all, option)}</select>`;
  };
  return html`<form id="filter" role="search" action="/#runs" autocomplete="off">
    <span>${choice('Status', 'status', STATUSES)}</span>
    <span>${choice('Target', 'target', targets)}</span>
    <label>From <input type="date" name="from" value="${filter.from}"></label>
    <label>To <input type="date" name="to" value="${filter.to}"></label>
    <button>Filter</button>
    ${isSet(filter) && html`<a href="/#runs">Show all</a>`}
  </form>`;
}
