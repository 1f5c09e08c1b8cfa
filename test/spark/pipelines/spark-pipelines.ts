import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { globSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { freePort } from '../../stack/services/processes.ts';
import { run } from '../../toolchain/cache.ts';
import { installSpark } from '../../toolchain/spark.ts';

/**
 * Installs Spark 4.3, and compiles into a folder the catalog `memory`, which AUTO CDC needs. Gives a way to start it.
 */
export function installSparkPipelines(folder) {
  const { python, env } = installSpark('4.3.0');
  const [jars] = globSync(join(dirname(python), '../lib/*/site-packages/pyspark/jars'));
  const source = join(import.meta.dirname, 'MemoryCatalog.java');
  run(join(env.JAVA_HOME, 'bin/javac'), ['-nowarn', '-proc:none', '-cp', `${jars}/*`, '-d', folder, source]);

  return async function start(cwd, { cores = availableParallelism(), javaOptions = '' } = {}) {
    const args = [join(import.meta.dirname, 'serve.py'), await freePort(), folder, cores, javaOptions].map(String);
    const child = spawn(python, ['-B', ...args], { cwd, env });
    const ended = once(child, 'exit');
    let log = '';
    child.stderr.on('data', (text) => {
      log = (log + text).slice(-4000);
    });
    const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    return {
      /** Runs the statements `before`, and then the pipeline. Gives the columns and rows of `tables`. */
      async update(request) {
        child.stdin.write(`${JSON.stringify({ before: [], tables: [], fullRefreshAll: false, ...request })}\n`);
        const { value } = await answers.next();
        const { tables, error } = value ? JSON.parse(value) : { error: 'Spark has ended.' };
        if (error) throw new Error(`${error}\n${request.sql}\n${log}`);
        return tables;
      },
      stop: () => child.stdin.end() && ended,
    };
  };
}
