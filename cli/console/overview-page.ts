import { counted } from '../../layers/base/plurals.ts';
import { statusInWords } from '../../layers/core/records/shown-run.ts';
import { recentRuns } from './charts.ts';
import { html } from './html.ts';
import {
  idOf,
  jobLink,
  notice,
  type Page,
  part,
  percentOf,
  runLink,
  section,
  statusOf,
  tableLink,
  targetLink,
  timeOf,
} from './layout.ts';
import type { RunIndex, Runs } from './run-index.ts';
import { filterForm, filterIn, isSet, passes, RUNS, runList } from './run-list.ts';
import { endedBadly, isPlatformRun, type Summary } from './run-summary.ts';

const RECENT_RUNS = 20;

/** One row of the first page. */
interface Target {
  job: string;
  name: string;
  /** The last that was not skipped, if there is one. */
  last: Summary;
  lastSuccess?: Summary;
  /** Newest first. Skipped runs are left out, as a frequent schedule would fill the chart with them. */
  recent: Summary[];
}

/** What it takes a pass over all runs to know. */
interface Digest {
  targets: Target[];
  tables: string[];
}

const digests = new WeakMap<Runs, Digest>();

export async function overviewPage(index: RunIndex, url: URL): Promise<Page> {
  const filter = filterIn(url);
  if (isSet(filter) || url.searchParams.has(idOf(RUNS))) await index.all();
  const runs = await index.recent();
  const { summaries, unread } = runs;
  if (summaries.length === 0) return { title: 'Overview', body: html`<p>There are no runs yet.</p>` };
  const digest = digests.get(runs) ?? digestOf(summaries);
  digests.set(runs, digest);

  const { targets, tables } = digest;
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
    ${runList(listed, url, form)}
    ${tables.length > 0 && part('Tables', html`<ul class="tables">${tableLinks}</ul>`)}`;
  return { title: 'Overview', body, skipsTo: RUNS };
}

function digestOf(summaries: Summary[]): Digest {
  const targets = new Map<string, Target>();
  const tables = new Set<string>();
  for (const run of summaries) {
    const { job } = run;
    for (const table of run.tables) tables.add(table);
    // A refused rollback has changed nothing.
    if (run.undoing?.isRefused) continue;
    for (const name of run.targets) {
      const target = targets.get(`${job} ${name}`) ?? { job, name, last: run, recent: [] };
      targets.set(`${job} ${name}`, target);
      // A skipped run has repaired nothing, so it must not hide a failure.
      if (target.last.status === 'skipped' && run.status !== 'skipped') target.last = run;
      if (statusInWords(run) === 'succeeded') target.lastSuccess ??= run;
      if (run.status !== 'skipped' && target.recent.length < RECENT_RUNS) target.recent.push(run);
    }
  }
  const isInTrouble = ({ last }: Target) => endedBadly(last);
  // The platform's own runs fill nothing, and matter here only if they have failed.
  const isShown = (target: Target) => isInTrouble(target) || !isPlatformRun(target);
  const order = (target: Target) => `${isInTrouble(target) ? 0 : 1} ${target.job} ${target.name}`;
  return {
    targets: [...targets.values()].filter(isShown).sort((a, b) => (order(a) < order(b) ? -1 : 1)),
    tables: [...tables].sort(),
  };
}

function shareOfRejects(runs: Summary[]): string {
  const total = (count: 'read' | 'rejected') => runs.reduce((sum, run) => sum + run[count], 0);
  return total('read') > 0 ? percentOf(total('rejected'), total('read')) : '';
}
