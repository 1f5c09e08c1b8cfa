import type { Position } from '../../layers/core/executor/position.ts';
import type { RunRequest } from '../../layers/core/records/run-record.ts';
import { stepsOf, type Workflow } from '../../layers/core/workflow/workflow.ts';
import { figuresOf, progressOf } from '../progress.ts';

const WIDTH = 10;
const SHOW_AFTER_MS = 500;
const CLEAR_LINE = '\r\x1b[K';

/** The run that a position belongs to. */
interface Followed {
  request: Pick<RunRequest, 'importing'>;
  startedAt: number;
}

/** One line on standard error. It shows only on a terminal, and only once a run has taken a while. */
export class ProgressBar {
  readonly #job: Workflow;
  #latest?: { run: Followed; position: Position };
  #timer?: NodeJS.Timeout;
  #isShown = false;

  constructor(job: Workflow) {
    this.#job = job;
  }

  update(run: Followed, position: Position): void {
    this.#latest = { run, position };
    if (process.stderr.isTTY) this.#timer ??= setInterval(() => this.#draw(), 200).unref();
  }

  clear(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    if (this.#isShown) process.stderr.write(CLEAR_LINE);
    this.#isShown = false;
  }

  #draw(): void {
    if (!this.#latest || Date.now() - this.#latest.run.startedAt < SHOW_AFTER_MS) return;
    const { request, startedAt } = this.#latest.run;
    const steps = stepsOf(this.#job, request);
    const progress = progressOf(steps, this.#latest.position, startedAt, Date.now());
    const bar = `[${'#'.repeat(Math.floor(WIDTH * progress.fraction)).padEnd(WIDTH, '.')}] `;
    const words = `${progress.doing}: ${figuresOf(progress)}`;
    const room = (process.stderr.columns || 80) - 1;
    process.stderr.write(CLEAR_LINE + (bar.length + words.length <= room ? bar + words : words.slice(0, room)));
    this.#isShown = true;
  }
}
