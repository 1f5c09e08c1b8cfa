import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findJava, pythonWith, requireTool } from '../toolchain/cache.ts';

/** Starts Spark 3.5.7, installing it first if need be. `questions` is `{ examples: true }` or `{ records, queries }`. */
export async function askSpark(questions) {
  requireTool('python3', 'Python 3');
  const python = join(pythonWith('pyspark', ['pyspark==3.5.7']), 'python');
  const env = { ...process.env, JAVA_HOME: findJava(8, 17), TZ: 'UTC', LC_ALL: 'C.UTF-8', SPARK_LOCAL_IP: '127.0.0.1' };
  const folder = mkdtempSync(join(tmpdir(), 'millrace-spark-'));
  try {
    writeFileSync(join(folder, 'questions.json'), JSON.stringify(questions));
    const args = [join(import.meta.dirname, 'oracle.py'), 'questions.json', 'answers.json'];
    await promisify(execFile)(python, args, { cwd: folder, env, timeout: 2_000_000, maxBuffer: 2 ** 28 });
    return JSON.parse(readFileSync(join(folder, 'answers.json'), 'utf8'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
