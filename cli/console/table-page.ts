import pMap from 'p-map';
import { MAINTENANCE } from '../../layers/core/maintenance/settings.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { countOfWrite } from '../../layers/core/records/report.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { type Box, checkInWords, idOfTable, surroundingsOf } from './graph/boxes.ts';
import { homeGraph } from './graph/home-graph.ts';
import { boxLink } from './graph/list.ts';
import { graphPicture } from './graph/picture.ts';
import { type Content, html } from './html.ts';
import {
  facts,
  jobLink,
  notice,
  type Page,
  paged,
  pagedSection,
  part,
  runLink,
  section,
  statusOf,
  statusWord,
  text,
  timeOf,
  writeFields,
} from './layout.ts';
import type { RunIndex } from './run-index.ts';
import { filesOfTable } from './table-files.ts';
import { unfinishedWrites } from './unfinished-writes.ts';

const WRITERS = 'Runs that wrote it';

/** Undefined if no run has written the table, or was meant to. */
export async function tablePage(index: RunIndex, table: string, url: URL): Promise<Page | undefined> {
  const writers = (await index.all()).filter(({ tables }) => tables.includes(table));
  const allUnfinished = await unfinishedWrites(index);
  const graph = await homeGraph(index, allUnfinished);
  const box = graph.find(({ id }) => id === idOfTable(table));
  if (writers.length === 0 && !box) return undefined;

  const { start, end, links } = paged(url, WRITERS, writers.length);
  const shown = await pMap(writers.slice(start, end), (run) => index.load(run), SMALL_OBJECTS);
  const writeOf = (run: ShownRun) => run.writes?.find((write) => write.table === table);
  // Maintenance makes new versions, but changes no row.
  const lastWriter = writers.find((run) => run.job !== MAINTENANCE);
  const last = lastWriter && (await index.load(lastWriter));
  const present = last && writeOf(last);
  const unfinished = allUnfinished.get(table);
  const job = box?.run?.job ?? writers.find(({ entry }) => entry)?.job;

  const body = html`
    ${box?.comment && html`<p>${text(box.comment)}</p>`}
    ${facts([
      ['Rows', unfinished ? 'unknown' : countOfWrite(present, 'rowCount')],
      ['Columns', present?.columns.length],
      ['Last written (UTC)', last && runLink(last, timeOf(last.startedAt))],
      ['Last run', box?.run && box.status && runLink(box.run, statusWord(box.status))],
      ['Workflow', job && jobLink(job)],
    ])}
    ${unfinished && notice(unfinishedInWords(unfinished, countOfWrite(present, 'rowCount')))}
    ${!last && !unfinished && notice('No run has written this table yet.')}
    ${last && !present && notice('Its last run did not record its columns or its size. The next one will.')}
    ${box?.failedChecks?.map((check) => notice(text(`Failed check: ${checkInWords(check)}`)))}
    ${box && surroundings(box, graph)}
    ${
      box?.queries?.length
        ? part(
            'Query',
            box.queries.map((query) => html`<pre><code>${query}</code></pre>`),
          )
        : undefined
    }
    ${section('Columns', present?.columns ?? [], [
      ['Name', ({ name }) => text(name)],
      ['Type', ({ type }) => html`<code>${type}</code>`],
    ])}
    ${pagedSection(url, 'Files that its rows come from', await filesOfTable(index, table, box), [
      ['File', ({ file, isImported }) => text(isImported ? `${file} (imported)` : file)],
      ['Loaded by', ({ run }) => runLink(run)],
    ])}
    ${section(
      WRITERS,
      shown.filter((run) => run !== undefined),
      [
        ['Run', runLink],
        ['Status', statusOf],
        ['Workflow', ({ job }) => job],
        ['Started (UTC)', ({ startedAt }) => timeOf(startedAt)],
        ...writeFields(writeOf),
      ],
      { after: links },
    )}`;
  return { title: table, body };
}

function unfinishedInWords(run: ShownRun, rowsBefore: string): Content {
  const state = run.status === 'running' ? 'is writing its tables' : 'did not finish, and may have changed this table';
  return html`Run ${runLink(run)} ${state}. ${rowsBefore && `Rows before it: ${rowsBefore}.`}`;
}

function surroundings(box: Box, graph: Box[]): Content {
  const near = surroundingsOf(box, graph);
  const named = (label: string, boxes: Box[]) =>
    boxes.length > 0 && html`<p class="text">${label}: ${boxes.map((each, n) => [n > 0 && ', ', boxLink(each)])}</p>`;
  return part('What it reads and feeds', [
    graphPicture(near, `${box.name} and its neighbours`, box),
    named(
      'Reads',
      near.filter(({ id }) => box.reads.includes(id)),
    ),
    named(
      'Feeds',
      near.filter(({ reads }) => reads.includes(box.id)),
    ),
  ]);
}
