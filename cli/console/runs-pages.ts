import { COUNTS, durationMsOf, durationOf } from '../../layers/core/records/report.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { barChart } from './charts.ts';
import { html } from './html.ts';
import { type Field, figure, jobLink, type Page, paged, runLink, section, statusOf, timeOf } from './layout.ts';
import { RunIndex } from './run-index.ts';

const CHARTED_RUNS = 60;

const capitalized = (word: string) => word.replace(/^./, (first) => first.toUpperCase());

const RUN_FIELDS: Field<ShownRun>[] = [
  ['Run', runLink],
  ['Status', statusOf],
  ['Started (UTC)', ({ startedAt }) => timeOf(startedAt)],
  ['Took', durationOf, 'number'],
  ...COUNTS.map((count): Field<ShownRun> => [capitalized(count), (run) => figure(run[count]), 'number']),
  ['Warnings', ({ warnings }) => warnings.length || '', 'number'],
];
const JOB: Field<ShownRun> = ['Job', ({ job }) => jobLink(job)];

export async function overviewPage(index: RunIndex, url: URL): Promise<Page> {
  const lists = await Promise.all(index.jobs.map((job) => index.runsOf(job)));
  const total = lists.reduce((sum, runs) => sum + runs.length, 0);
  if (total === 0) return { title: 'Runs', body: html`<p>There are no runs yet.</p>` };
  const { start, end, links } = paged(url, total);
  const [latest, runs] = await Promise.all([
    index.load(lists.flatMap((runs) => runs[0] ?? [])),
    index.load(RunIndex.newest(lists, end).slice(start)),
  ]);
  return {
    title: 'Runs',
    body: html`
      ${section('The last run of each job', latest, [JOB, ...RUN_FIELDS])}
      ${section('All runs', runs, [JOB, ...RUN_FIELDS], links)}`,
  };
}

export async function jobPage(index: RunIndex, job: string, url: URL): Promise<Page> {
  const all = await index.runsOf(job);
  if (all.length === 0) return { title: job, body: html`<p>${job} has no runs yet.</p>` };
  const { start, end, links } = paged(url, all.length);
  const recent = await index.load(all.slice(start, start + CHARTED_RUNS));
  const charted = recent.filter(({ status }) => status === 'succeeded' || status === 'failed').reverse();
  const kindOf = ({ status }: ShownRun) => (status === 'failed' ? status : undefined);
  const charts = charted.length > 0 && [
    barChart(
      'Records read, with the rejected in amber',
      charted.map((run) => ({
        time: run.startedAt,
        parts: [
          { value: run.read - run.rejected, kind: kindOf(run) },
          { value: run.rejected, kind: 'rejected' },
        ],
      })),
    ),
    barChart(
      'Seconds, with failed runs in red',
      charted.map((run) => ({
        time: run.startedAt,
        parts: [{ value: (durationMsOf(run) ?? 0) / 1000, kind: kindOf(run) }],
      })),
    ),
  ];
  return {
    title: job,
    body: html`<div class="charts">${charts}</div>${section('Runs', recent.slice(0, end - start), RUN_FIELDS, links)}`,
  };
}
