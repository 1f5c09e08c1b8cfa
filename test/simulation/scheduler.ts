import { createHook } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** The kinds of Node's async resources that stand for a call to the file system or to DuckDB. */
const NATIVE_CALLS = new Set(['FSREQPROMISE', 'FSREQCALLBACK', 'FILEHANDLECLOSEREQ', 'generic']);

/** Tells when the process has nothing left to do until the scheduler lets another operation through. */
class IdleWatch {
  #calls = new Set();
  #wake = () => {};
  #hook = createHook({
    init: (id, type) => void (NATIVE_CALLS.has(type) && this.#calls.add(id)),
    after: (id) => void (this.#calls.delete(id) && this.#calls.size === 0 && this.#wake()),
  }).enable();

  async idle() {
    for (await nextTurn(); this.#calls.size > 0; await nextTurn()) {
      await new Promise((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  stop() {
    this.#hook.disable();
  }
}

/**
 * Holds every operation of every process, and lets them through one at a time. It chooses only when all else has come
 * to rest, and from a sorted list, so the order depends on `random` alone.
 */
export class Scheduler {
  /** The operations that have been let through. */
  trace = [];
  #held = [];
  #random;

  /** `random(n)` gives a whole number below n. */
  constructor(random) {
    this.#random = random;
  }

  /** Resolves when it is this operation's turn. */
  turn(process, label) {
    return new Promise((release) => this.#held.push({ process, label, release }));
  }

  /**
   * Runs until `work` has ended. `canRun` says whether a held operation may go now. `tick` is called before each
   * choice, with true if none may.
   */
  async run(work, { canRun, tick }) {
    let isDone = false;
    const outcome = work().finally(() => {
      isDone = true;
    });
    outcome.catch(() => undefined);
    const watch = new IdleWatch();
    try {
      let current = null;
      for (let stalls = 0; ; ) {
        await watch.idle();
        if (isDone) break;
        tick(!this.#held.some(canRun));
        const ready = this.#held.filter(canRun).sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
        if (ready.length === 0) {
          if (++stalls > 100_000) throw new Error(`Deadlock: ${this.#held.map(nameOf).join('; ')}`);
          continue;
        }
        // A process mostly keeps going, so that both long and short stretches of it fall between those of the others.
        const own = ready.filter(({ process }) => process === current);
        const choices = own.length > 0 && this.#random(8) > 0 ? own : ready;
        const next = choices[this.#random(choices.length)];
        this.#held.splice(this.#held.indexOf(next), 1);
        this.trace.push(nameOf(next));
        current = next.process;
        stalls = 0;
        next.release();
      }
    } finally {
      watch.stop();
    }
    return outcome;
  }
}

const nameOf = ({ process, label }) => `${process.name} ${label}`;
