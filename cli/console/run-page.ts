import { dollarsFor } from '../../layers/adapters/aws/prices.ts';
import { fullText } from '../../layers/base/errors.ts';
import { positionOf } from '../../layers/core/executor/position.ts';
import type { ObjectStore } from '../../layers/core/ports/object-store.ts';
import { rejectsOf } from '../../layers/core/records/rejects.ts';
import {
  durationOf,
  erasureInWords,
  expiredInWords,
  hasCounts,
  readingInWords,
  titleOf,
} from '../../layers/core/records/report.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { wasWritten } from '../../layers/core/records/stats.ts';
import { sumOfUsage } from '../../layers/core/records/usage.ts';
import { ROLLBACK } from '../../layers/core/rollback/settings.ts';
import { Checkpoints } from '../../layers/core/workflow/checkpoints.ts';
import { stepsOf, type Workflow } from '../../layers/core/workflow/workflow.ts';
import { figuresOf, progressOf } from '../progress.ts';
import { receiptOf } from '../terminal/receipt.ts';
import { graphList } from './graph/list.ts';
import { graphPicture } from './graph/picture.ts';
import { runGraph } from './graph/run-graph.ts';
import { type Content, html } from './html.ts';
import {
  facts,
  figure,
  jobLink,
  notice,
  type Page,
  pagedSection,
  part,
  pathOf,
  percentOf,
  runLink,
  section,
  statusOf,
  tableLink,
  targetLink,
  text,
  timeOf,
  writeFields,
} from './layout.ts';
import type { RunIndex } from './run-index.ts';
import { parameters } from './run-parameters.ts';
import { checkResults, dataQuality } from './run-quality.ts';
import { timeline } from './run-steps.ts';
import { isPlatformRun, type KnownWorkflow, summaryOf } from './run-summary.ts';

export async function runPage(index: RunIndex, job: KnownWorkflow, run: ShownRun, url: URL): Promise<Page> {
  const { store } = index;
  const inStep = run.failedStep ? ` in the step ${run.failedStep}` : '';
  const summaries = isPlatformRun(run) ? await index.all() : [summaryOf(run, job)];
  const { targets = [], undoing } = summaries.find(({ runId }) => runId === run.runId) ?? {};
  const undone = summaries.find(({ runId }) => runId === undoing?.runId);
  const hasRejects = run.rejected > 0 || (await store.list(rejectsOf(run).folder)).length > 0;
  const erasure = erasureInWords(run);
  const boxes = runGraph(job, run);
  const targetLinks = targets.length > 0 && targets.map((target) => text(targetLink(target)));
  const undid = run.undoes && run.status === 'succeeded' ? 'undid' : 'was asked to undo';
  const graph = boxes.length > 0 && [
    graphPicture(boxes, 'What the run reads and fills'),
    html`<details><summary>As a list</summary>${graphList('Datasets', boxes)}</details>`,
  ];
  const body = html`
    ${facts([['Status', statusOf(run)], ['Target', targetLinks], ...factsOf(run)])}
    ${run.failure && notice(text(`Error${inStep}: ${fullText(run.failure)}`), 'error')}
    ${hasRejects && html`<p><a href="${pathOf(run)}/rejects">See its rejects</a></p>`}
    ${run.status === 'running' && (await progress(store, job, run))}
    ${run.outlook && notice(run.outlook)}
    ${undone && notice(html`It ${undid} run ${runLink(undone)}.`)}
    ${run.rolledBackBy && notice(html`It was rolled back by ${runLink({ job: ROLLBACK, runId: run.rolledBackBy })}.`)}
    ${erasure && notice(text(`It ${erasure}.`))}
    ${run.expired && notice(`It has deleted ${expiredInWords(run.expired)}.`)}
    ${run.warnings.map((warning) => notice(text(`Warning: ${warning}`)))}
    ${graph && part('Graph', graph)}
    ${receiptOf(run).map(({ title, header, rows }) =>
      section(
        title,
        rows,
        header.map((name, n) => [name, (row) => text(row[n])]),
      ),
    )}
    ${tables(run)}
    ${checkResults(run)}
    ${timeline(run)}
    ${dataQuality(run, url)}
    ${inputs(run, url)}
        ${conventions(run)}
    ${parameters(run)}`;
  return { title: `${titleOf(run)} ${run.runId}`, trail: [jobLink(run.job)], body };
}

/** The checkpoints may go while they are read, if the run is just ending. */
async function progress(store: ObjectStore, job: Workflow, run: ShownRun): Promise<Content> {
  const startedAt = Date.parse(run.startedAt);
  const steps = stepsOf(job, run.request);
  const position = await positionOf(new Checkpoints(store, run), steps, startedAt).catch(() => undefined);
  if (!position) return notice('It is about to end.');
  const now = progressOf(steps, position, startedAt, Date.now());
  const bar = html`<progress value="${now.fraction.toFixed(3)}"></progress>`;
  return notice(html`<label>${now.doing}: ${figuresOf(now)} ${bar}</label>`);
}

function tables(run: ShownRun): Content {
  const rowsOf = (table: string) => run.rows.find((rows) => rows.table === table);
  const version = (id: string | null) => id ?? 'none';
  return section('Tables', run.tables.filter(wasWritten), [
    ['Table', ({ table }) => tableLink(table)],
    ...writeFields(({ table }: { table: string }) => run.writes?.find((write) => write.table === table)),
    ['Version', ({ before, after }) => `${version(before)} to ${version(after)}`],
    [
      'Left out',
      ({ table }) => {
        const { rejected, outdated } = rowsOf(table) ?? {};
        return [rejected && `${figure(rejected)} rejected`, outdated && `${figure(outdated)} outdated`]
          .filter(Boolean)
          .join(', ');
      },
    ],
  ]);
}

function inputs(run: ShownRun, url: URL): Content {
  return pagedSection(url, 'Inputs', run.inputs, [
    ['File', ({ file }) => text(file)],
    ['Bytes', ({ bytes }) => figure(bytes), 'number'],
    ['SHA-256', ({ sha256 }) => html`<code title="${sha256}">${sha256.slice(0, 16)}</code>`],
    ['Read as', (input) => text(readingInWords(input))],
  ]);
}

function conventions(run: ShownRun): Content {
  return section('Conventions', run.conventions ?? [], [
    ['Source', ({ source }) => text(source)],
    ['Convention', ({ setting }) => setting],
    ['Read as', ({ reading }) => text(reading || '""')],
    ['Because it was', ({ basis }) => basis],
  ]);
}

function factsOf(run: ShownRun): [string, Content][] {
  const { peakMemoryMib, spilledMib, billed } = sumOfUsage(run.steps);
  const mib = (value?: number) => value !== undefined && `${figure(value)} MiB`;
  const share = percentOf(run.rejected, run.read);
  const rejects = html`<a href="${pathOf(run)}/rejects">${figure(run.rejected)} (${share})</a>`;
  const started: [string, Content] = ['Started (UTC)', timeOf(run.startedAt)];
  if (!hasCounts(run)) return [started];
  return [
    started,
    ['Took', durationOf(run)],
    ['Read', figure(run.read)],
    ['Accepted', figure(run.accepted)],
    ['Rejected', run.rejected > 0 ? rejects : '0'],
    ['Skipped', figure(run.skipped)],
    ['Sent', figure(run.sent)],
    ['Unchanged inputs', figure(run.unchangedInputs)],
    ['Peak memory', mib(peakMemoryMib)],
    ['Spilled', mib(spilledMib)],
    ['Estimated cost', billed && `$${dollarsFor(billed).toFixed(4)}`],
  ];
}
