import { counted } from '../../layers/base/plurals.ts';
import { ERASE } from '../../layers/core/erasure/settings.ts';
import { MAINTENANCE } from '../../layers/core/maintenance/settings.ts';
import { statusInWords } from '../../layers/core/records/shown-run.ts';
import { ROLLBACK } from '../../layers/core/rollback/settings.ts';
import { recentRuns } from './charts.ts';
import { html } from './html.ts';
import {
  jobLink,
  notice,
  type Page,
  percentOf,
  runLink,
  section,
  statusOf,
  tableLink,
  targetLink,
  timeOf,
} from './layout.ts';
import type { RunIndex, Runs } from './run-index.ts';
import { filterForm, filterIn, isSet, passes, runList } from './run-list.ts';
import { endedBadly, type Summary } from './run-summary.ts';

const RECENT_RUNS = 20;

/** One row of the first page. */
interface Target {
  job: string;
  name: string;
  last: Summary;
  lastSuccess?: Summary;
  /** Newest first. Skipped runs are left out, as a frequent schedule would fill the chart with them. */
  recent: Summary[];
}

/** What it takes a pass over all runs to know. */
interface Digest {
  targets: Target[];
  tables: string[];
  isAnyRunning: boolean;
}

const digests = new WeakMap<Runs, Digest>();

export async function overviewPage(index: RunIndex, url: URL): Promise<Page> {
  const filter = filterIn(url);
  if (isSet(filter) || url.searchParams.has('page')) await index.all();
  const runs = await index.recent();
  const { summaries, unread } = runs;
  if (summaries.length === 0) return { title: 'Runs', body: html`<p>There are no runs yet.</p>` };
  const digest = digests.get(runs) ?? digestOf(summaries);
  digests.set(runs, digest);

  const { targets, tables, isAnyRunning } = digest;
  const form = filterForm(filter, targets.map(({ name }) => name).sort());
  const listed = isSet(filter) ? summaries.filter((run) => passes(run, filter)) : summaries;
  const tableLinks = tables.map((table) => html`<li>${tableLink(table)}</li>`);
  const body = html`
    ${unread > 0 && notice(`${counted(unread, 'older run')} are still being read, so a target may be missing.`)}
    ${section('Targets', targets, [
      ['Target', ({ name }) => targetLink(name)],
      ['Status', ({ last }) => statusOf(last)],
      ['Workflow', ({ job }) => jobLink(job)],
      ['Last run (UTC)', ({ last }) => runLink(last, timeOf(last.startedAt))],
      [
        'Last success (UTC)',
        ({ lastSuccess: run }) => (run ? runLink(run, timeOf(run.startedAt)) : unread ? '' : 'never'),
      ],
      ['Recent runs', ({ recent }) => recentRuns(recent.toReversed(), RECENT_RUNS)],
      ['Rejected in those', ({ recent }) => shareOfRejects(recent), 'number'],
    ])}
    ${runList(isSet(filter) ? 'Chosen runs' : 'All runs', listed, url, form)}
    ${tables.length > 0 && html`<h2>Tables</h2><ul class="tables">${tableLinks}</ul>`}`;
  return { title: 'Runs', body, isChanging: isAnyRunning || unread > 0 };
}

function digestOf(summaries: Summary[]): Digest {
  const targets = new Map<string, Target>();
  const tables = new Set<string>();
  for (const run of summaries) {
    const { job } = run;
    for (const table of run.tables) tables.add(table);
    for (const name of run.targets) {
      const target = targets.get(`${job} ${name}`) ?? { job, name, last: run, recent: [] };
      targets.set(`${job} ${name}`, target);
      if (statusInWords(run) === 'succeeded') target.lastSuccess ??= run;
      if (run.status !== 'skipped' && target.recent.length < RECENT_RUNS) target.recent.push(run);
    }
  }
  const isInTrouble = ({ last }: Target) => endedBadly(last);
  // The platform's own runs fill nothing, and matter here only if they have failed.
  const isShown = (target: Target) => isInTrouble(target) || ![ROLLBACK, ERASE, MAINTENANCE].includes(target.job);
  const order = (target: Target) => `${isInTrouble(target) ? 0 : 1} ${target.job} ${target.name}`;
  return {
    targets: [...targets.values()].filter(isShown).sort((a, b) => (order(a) < order(b) ? -1 : 1)),
    tables: [...tables].sort(),
    isAnyRunning: summaries.some(({ status }) => status === 'running'),
  };
}

function shareOfRejects(runs: Summary[]): string {
  const total = (count: 'read' | 'rejected') => runs.reduce((sum, run) => sum + run[count], 0);
  return total('read') > 0 ? percentOf(total('rejected'), total('read')) : '';
}
