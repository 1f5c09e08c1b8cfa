import type { Position } from '../../layers/core/workflow/run-in-process.ts';

const WIDTH = 24;
const SHOW_AFTER_MS = 500;
const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error. It shows only on a terminal, and only once a run has taken a while. */
export class ProgressBar {
  readonly #job: string;
  readonly #startedAt = Date.now();
  #position?: Position;
  #timer?: NodeJS.Timeout;
  #isShown = false;

  constructor(job: string) {
    this.#job = job;
  }

  update(position: Position): void {
    this.#position = position;
    if (process.stderr.isTTY) this.#timer ??= setInterval(() => this.#draw(), 100).unref();
  }

  clear(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    if (this.#isShown) process.stderr.write(CLEAR_LINE);
    this.#isShown = false;
  }

  #draw(): void {
    const elapsedMs = Date.now() - this.#startedAt;
    if (!this.#position || elapsedMs < SHOW_AFTER_MS) return;
    const { step, stepsDone, steps, chunksDone, chunks } = this.#position;
    const filled = Math.round((WIDTH * (stepsDone + chunksDone / Math.max(chunks, 1))) / steps);
    const bar = '#'.repeat(filled).padEnd(WIDTH, '.');
    const ofChunks = chunks > 1 ? ` ${chunksDone}/${chunks}` : '';
    const line = `${this.#job} [${bar}] ${step}${ofChunks} ${Math.floor(elapsedMs / 1000)}s`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
    this.#isShown = true;
  }
}
