import { durationMsOf } from '../../layers/core/records/report.ts';
import { barChart } from './charts.ts';
import { html } from './html.ts';
import { type Page, paged } from './layout.ts';
import type { RunIndex } from './run-index.ts';
import { RUNS, runList } from './run-list.ts';
import type { Summary } from './run-summary.ts';

const CHARTED_RUNS = 60;

export async function jobPage(index: RunIndex, job: string, url: URL): Promise<Page> {
  const all = (await index.all()).filter((run) => run.job === job);
  if (all.length === 0) return { title: job, body: html`<p>${job} has no runs yet.</p>` };
  const { start } = paged(url, RUNS, all.length);
  const hasFigures = ({ status }: Summary) => status === 'succeeded' || status === 'failed';
  const charted = all.slice(start).filter(hasFigures).slice(0, CHARTED_RUNS).reverse();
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
  const body = html`<div class="charts">${charts}</div>${runList(all, url)}`;
  return { title: job, body, skipsTo: RUNS };
}
