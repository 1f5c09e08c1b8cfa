import { dirname } from 'node:path';
import pMap from 'p-map';
import { counted } from '../../layers/base/plurals.ts';
import { MAINTENANCE } from '../../layers/core/maintenance/settings.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { countOfWrite } from '../../layers/core/records/report.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { type Flow, flowPicture } from './flow-picture.ts';
import { html } from './html.ts';
import {
  facts,
  jobLink,
  notice,
  type Page,
  paged,
  runLink,
  section,
  statusOf,
  text,
  timeOf,
  writeFields,
} from './layout.ts';
import type { RunIndex } from './run-index.ts';

/** Undefined if no run has written the table. */
export async function tablePage(index: RunIndex, table: string, url: URL): Promise<Page | undefined> {
  const writers = (await index.all()).filter(({ tables }) => tables.includes(table));
  if (writers.length === 0) return undefined;
  const load = async ({ start, end }: { start: number; end: number }) =>
    (await pMap(writers.slice(start, end), (run) => index.load(run), SMALL_OBJECTS)).filter((run) => run !== undefined);
  const shown = paged(url, writers.length);
  const latest = await load(paged(new URL(url.origin), writers.length));
  const writeOf = (run: ShownRun) => run.writes?.find((write) => write.table === table);

  // Maintenance makes new versions, but changes no row.
  const last = latest.find((run) => run.job !== MAINTENANCE);
  const present = last && writeOf(last);
  const flow = flowInto(table, latest);
  const body = html`
    ${facts([
      ['Rows', countOfWrite(present, 'rowCount')],
      ['Columns', present?.columns.length],
      ['Last written (UTC)', last && runLink(last, timeOf(last.startedAt))],
      ['Workflow', flow && jobLink(flow.job)],
    ])}
    ${!present && notice('The last run that wrote it did not record its columns or its size. The next one will.')}
    ${flow && html`<h2>Where its rows come from</h2>${flowPicture(flow)}`}
    ${section('Columns', present?.columns ?? [], [
      ['Name', ({ name }) => text(name)],
      ['Type', ({ type }) => html`<code>${type}</code>`],
    ])}
    ${section(
      'Runs that wrote it',
      shown.start === 0 ? latest : await load(shown),
      [
        ['Run', runLink],
        ['Status', statusOf],
        ['Workflow', ({ job }) => job],
        ['Started (UTC)', ({ startedAt }) => timeOf(startedAt)],
        ...writeFields(writeOf),
      ],
      { after: shown.links },
    )}`;
  return { title: table, body };
}

/** From the loads among these runs that still stand. */
function flowInto(table: string, runs: ShownRun[]): Flow | undefined {
  const loads = runs.filter(({ inputs, rolledBackBy }) => inputs.length > 0 && !rolledBackBy);
  const [last] = loads;
  if (!last) return undefined;
  const wanted = last.sources?.[table];
  const sources = new Map<string, Set<string>>();
  for (const run of loads) {
    for (const { file, source } of run.inputs) {
      if (source && wanted && !wanted.includes(source)) continue;
      // A job with one source gives it a name that says less than its folder does.
      const label = source && !['events', 'records'].includes(source) ? source : dirname(file);
      const name = run.request.importing ? `${label} (imported)` : label;
      sources.set(name, (sources.get(name) ?? new Set()).add(file));
    }
  }
  const noteOn = (files: Set<string>) => (files.size === 1 ? [...files].join() : counted(files.size, 'file'));
  return { table, job: last.job, sources: Array.from(sources, ([name, files]) => ({ name, note: noteOn(files) })) };
}
