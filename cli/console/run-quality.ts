import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import type { Metric } from '../../layers/core/records/stats.ts';
import { type Content, html } from './html.ts';
import { figure, paged, section, text } from './layout.ts';

const OUTCOMES = { warn: 'loaded, with a warning', reject: 'rejected', fail: 'rejected, and the run stopped' };

/** The failed ones come first. */
export function checkResults({ checks = [] }: ShownRun): Content {
  return section(
    'Checks',
    checks.toSorted((a, b) => Math.sign(b.failed) - Math.sign(a.failed)),
    [
      ['Check', ({ name }) => text(name)],
      [
        'Result',
        ({ failed }) =>
          html`<span class="status ${failed ? 'failed' : 'succeeded'}">${failed ? 'failed' : 'passed'}</span>`,
      ],
      ['Table', ({ table }) => table],
      ['Rows that failed', ({ failed }) => figure(failed), 'number'],
      ['Those rows were', ({ failed, onFailure }) => failed > 0 && OUTCOMES[onFailure]],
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
  const { start, end, links } = paged(url, worstFirst.length, 'quality');
  return section(
    'Data quality',
    worstFirst.slice(start, end),
    [
      ['Of', ({ dimensions }) => Object.values(dimensions).join('.')],
      ['Finding', ({ rank }) => html`<span class="status undone">${FINDINGS[rank]?.[0]}</span>`],
      ['Measure', ({ name }) => name.replace(/(?<=.)[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)],
      ['Value', ({ value, unit }) => `${figure(value)}${unit === 'Percent' ? '%' : ''}`, 'number'],
    ],
    { after: links },
  );
}
