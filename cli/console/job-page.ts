import { durationMsOf } from '../../layers/core/records/report.ts';
import { barChart } from './charts.ts';
import { html } from './html.ts';
import { type Page, paged } from './layout.ts';
import type { RunIndex } from './run-index.ts';
import { runList } from './run-list.ts';
import type { Summary } from './run-summary.ts';

const CHARTED_RUNS = 60;

export async function jobPage(index: RunIndex, job: string, url: URL): Promise<Page> {
  const all = (await index.all()).filter((run) => run.job === job);
  if (all.length === 0) return { title: job, body: html`<p>${job} has no runs yet.</p>` };
  const { start } = paged(url, all.length);
  const recent = all.slice(start, start + CHARTED_RUNS);
  const charted = recent.filter(({ status }) => status === 'succeeded' || status === 'failed').reverse();
  const kindOf = ({ status }: Summary) => (status === 'failed' ? status : undefined);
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
  const body = html`<div class="charts">${charts}</div>${runList('Runs', all, url)}`;
  return { title: job, body, isChanging: all.some(({ status }) => status === 'running') };
}
