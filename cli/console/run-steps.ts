import { durationMsOf } from '../../layers/core/records/report.ts';
import type { StepTiming } from '../../layers/core/records/run-record.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { span, timeAxis } from './charts.ts';
import { type Content, html } from './html.ts';
import { figure, section } from './layout.ts';

/** The steps on one axis of time. */
export function timeline(run: ShownRun): Content {
  const startedAt = Date.parse(run.startedAt);
  const steps = withFailedStep(run);
  const wholeMs = durationMsOf(run) || 1;
  const hasFailed = ({ name }: StepTiming) => name === run.failedStep;
  const bar = (step: StepTiming) =>
    span(
      (Date.parse(step.startedAt) - startedAt) / wholeMs,
      step.durationMs / wholeMs,
      hasFailed(step) ? 'failed' : undefined,
    );
  return section('Steps', steps, [
    ['Step', (step) => [step.name, hasFailed(step) && html` <span class="status failed">failed</span>`]],
    [timeAxis(wholeMs / 1000), bar],
    ['Seconds', ({ durationMs }) => (durationMs / 1000).toFixed(2), 'number'],
    ['Chunks', ({ chunks }) => figure(chunks), 'number'],
    ['Peak MiB', ({ peakMemoryMib }) => figure(peakMemoryMib), 'number'],
    ['Spilled MiB', ({ spilledMib }) => figure(spilledMib), 'number'],
  ]);
}

/** A step that has failed has no timing, unless some of its chunks were done. It fills the time that is left. */
function withFailedStep({ steps, failedStep, startedAt, endedAt }: ShownRun): StepTiming[] {
  if (!failedStep || !endedAt || steps.some(({ name }) => name === failedStep)) return steps;
  const last = steps.at(-1);
  const since = last ? Date.parse(last.startedAt) + last.durationMs : Date.parse(startedAt);
  return [
    ...steps,
    { name: failedStep, startedAt: new Date(since).toISOString(), durationMs: Date.parse(endedAt) - since },
  ];
}
