import { setTimeout as sleep } from 'node:timers/promises';
import { eachAtMost } from '../../base/concurrency.ts';
import { failureOf } from '../../base/errors.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { RunRecord, RunRequest } from '../records/run-record.ts';
import { acquireLease, releaseLease, requireLease } from '../state/lease.ts';
import type { RunState } from '../state/run-state.ts';
import { Checkpoints } from '../workflow/checkpoints.ts';
import { stepsOf, type Workflow } from '../workflow/workflow.ts';
import { beginRun } from './begin-run.ts';
import { endRun } from './end-run.ts';
import type { Position } from './position.ts';
import { runStep } from './run-step.ts';

/** Hears what a run in this process is doing. */
export interface Observer {
  waitingForLease?(): void;
  progress?(run: { request: RunRequest; startedAt: number }, position: Position): void;
  /** The run that is being worked on, each time that its state changes. */
  state?(run: RunRecord, state: RunState): void;
  /** The error behind a failed run, with its stack. */
  error?(error: unknown): void;
}

/** The runs that one request has led to. */
export interface Outcome {
  /** An interrupted run that had to be finished or taken back first. */
  earlier?: RunRecord;
  /** Missing if the earlier run is still unfinished. */
  record?: RunRecord;
}

/** A few keep DuckDB busy while JavaScript prepares the next chunk, or an earlier one is synced to disk. */
const CHUNKS_AT_ONCE = 4;

/** Does in one process what the job's state machine does on AWS. */
export async function runInProcess(runtime: Runtime, job: Workflow, request: RunRequest, observer: Observer = {}) {
  const scope = job.scope(request.settings);
  for (let attempt = 0; !(await acquireLease(runtime, scope)); attempt++) {
    if (attempt === 10) observer.waitingForLease?.();
    await sleep(50 + Math.random() * 100);
  }
  const outcome: Outcome = {};
  try {
    for (;;) {
      const { record, resumed } = await beginRun(runtime, job, request);
      observer.state?.(record, resumed ?? { phase: 'staging' });
      const failure = await walkSteps(runtime, job, record, observer).catch((error) => {
        observer.error?.(error);
        return failureOf(error);
      });
      // If another run has taken over, that one may have finished this run, which is then not ours to report.
      await requireLease(runtime, scope);
      const ended = await endRun(runtime, job, record, failure);
      outcome[resumed ? 'earlier' : 'record'] = ended.record;
      if (ended.isUnfinished) return outcome;
      observer.state?.(record, { phase: 'closed' });
      if (!resumed) return outcome;
    }
  } finally {
    await releaseLease(runtime, scope);
  }
}

async function walkSteps(runtime: Runtime, job: Workflow, record: RunRecord, observer: Observer): Promise<undefined> {
  const checkpoints = new Checkpoints(runtime.store, record);

  const onState = (state: RunState) => observer.state?.(record, state);
  const steps = stepsOf(job, record.request);
  const followed = { request: record.request, startedAt: Date.now() };
  let records: number | undefined;
  for (const [stepsDone, step] of steps.entries()) {
    const chunks = step.kind === 'perChunk' ? (await checkpoints.splitOf(step.chunks)).chunks : 1;
    const position = { step: step.name, stepsDone, chunksDone: 0, chunks, since: Date.now(), records };
    observer.progress?.(followed, position);
    const atOnce = (step.kind === 'perChunk' && step.atOnce?.(record.request.settings)) || CHUNKS_AT_ONCE;

    await runtime.engine.expect(chunks > atOnce ? atOnce : 1);
    await eachAtMost(atOnce, Array(chunks).keys(), async (index) => {
      await runStep({ runtime, job, record, step, index, onState });
      position.chunksDone++;
      observer.progress?.(followed, position);
    });
    if (step.kind !== 'split') continue;
    if ((await checkpoints.splitOf(step)).nothingNew) return;
    records ||= (await checkpoints.latestOf(step)).last?.stats.read;
  }
}
