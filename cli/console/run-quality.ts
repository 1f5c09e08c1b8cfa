import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { type CheckResult, type Metric, wasWritten } from '../../layers/core/records/stats.ts';
import { type Content, html } from './html.ts';
import { figure, pagedSection, section, text } from './layout.ts';

/** What became of the rows that failed a check. */
function outcomeOf(run: ShownRun, { onFailure }: CheckResult): string {
  if (onFailure === 'fail') return 'rejected, and the run failed';
  if (onFailure === 'reject') return 'rejected';
  if (run.rolledBackBy) return 'loaded with a warning, and then rolled back';
  if (run.status === 'succeeded' || run.tables.some(wasWritten)) return 'loaded, with a warning';
  return run.failure?.permanent
    ? 'not loaded: the run failed, and nothing was loaded'
    : 'kept, but the run did not finish';
}

/** The failed ones come first. */
export function checkResults(run: ShownRun): Content {
  return section(
    'Checks',
    (run.checks ?? []).toSorted((a, b) => Math.sign(b.failed) - Math.sign(a.failed)),
    [
      ['Check', ({ name }) => text(name)],
      [
        'Result',
        ({ failed }) =>
          html`<span class="status ${failed ? 'failed' : 'succeeded'}">${failed ? 'failed' : 'passed'}</span>`,
      ],
      ['Table', ({ table }) => table],
      ['Rows that failed', ({ failed }) => figure(failed), 'number'],
      ['Those rows were', (check) => check.failed > 0 && outcomeOf(run, check)],
    ],
  );
}

/** What is wrong about a figure, if anything is, from the worst down. */
const FINDINGS: [finding: string, applies: (metric: Metric) => boolean][] = [
  ['repeated keys', ({ name, value }) => name === 'DuplicateCount' && value > 0],
  ['empty table', ({ name, value }) => name === 'RowCount' && value === 0],
  ['always null', ({ name, value }) => name === 'NullPercentage' && value === 100],
  ['has nulls', ({ name, value }) => name === 'NullPercentage' && value > 0],
];

function rankOf(metric: Metric): number {
  const found = FINDINGS.findIndex(([, applies]) => applies(metric));
  return found < 0 ? FINDINGS.length : found;
}

/** The checks have a section of their own. */
export function dataQuality({ metrics }: ShownRun, url: URL): Content {
  const worstFirst = metrics
    .filter(({ name }) => name !== 'FailedCheck')
    .map((metric) => ({ ...metric, rank: rankOf(metric) }))
    .sort((a, b) => a.rank - b.rank || (a.rank < FINDINGS.length ? b.value - a.value : 0));
  return pagedSection(url, 'Data quality', worstFirst, [
    ['Of', ({ dimensions }) => Object.values(dimensions).join('.')],
    ['Finding', ({ rank }) => html`<span class="status undone">${FINDINGS[rank]?.[0]}</span>`],
    ['Measure', ({ name }) => name.replace(/(?<=.)[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)],
    ['Value', ({ value, unit }) => `${figure(value)}${unit === 'Percent' ? '%' : ''}`, 'number'],
  ]);
}
