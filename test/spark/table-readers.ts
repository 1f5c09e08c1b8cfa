import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { installDeltaReaders } from '../toolchain/delta-readers.ts';
import { installDelta, installSpark } from '../toolchain/spark.ts';

function start({ python, env }, ...args) {
  const child = spawn(python, ['-B', join(import.meta.dirname, 'read-tables.py'), ...args], {
    env,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(question) {
      child.stdin.write(`${JSON.stringify(question)}\n`);
      return JSON.parse((await answers.next()).value);
    },
    stop: () => child.stdin.end(),
  };
}

/**
 * Real Spark, Polars, and the two ways in which delta-rs reads: `pyarrow`, which `to_pandas` uses, and `datafusion`.
 * `read` gives what a reader finds in a table, in the form of `TableChanges.expected`, or its `error`.
 */
export function startReaders() {
  const [spark, others] = [start(installSpark(), installDelta()), start(installDeltaReaders())];
  return {
    async read(reader, path, version) {
      const found = await (reader === 'spark' ? spark : others).ask({ reader, path, version });
      return found.error ? found : { ...found, rows: found.rows.sort() };
    },
    /** Runs Python, where Spark is if the code names it, and gives what it has printed. */
    async run(code, folder = '/') {
      const { printed, error } = await (/\bspark\./.test(code) ? spark : others).ask({ code, folder });
      if (error) throw new Error(error);
      return printed;
    },
    stop: () => [spark, others].map(({ stop }) => stop()),
  };
}
