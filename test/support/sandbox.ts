import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { onTestFinished } from 'vitest';
import { queryTables } from '../../cli/backends/local-tables.ts';
import { writeRejects } from '../../cli/rejects.ts';
import { secretsManager } from '../../layers/adapters/aws/secrets-manager.ts';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { settingsToUndo } from '../../layers/config/rollback-settings.ts';
import { runInProcess } from '../../layers/core/executor/run-in-process.ts';
import { rollbackJob } from '../../layers/core/rollback/job.ts';
import { eraseIn } from './erasure.ts';

/** An empty folder with a home in it, removed when the test ends. */
export class Sandbox {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-test-')));
  home = join(this.folder, 'home');
  /** Where commands are run. */
  cwd = this.folder;

  constructor() {
    onTestFinished(() => rmSync(this.folder, { recursive: true, force: true }));
  }

  path(name) {
    return join(this.folder, name);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  writeAll(folder, files) {
    for (const [name, content] of Object.entries(files))
      if (content !== undefined) this.write(join(folder, name), content);
    return this.path(folder);
  }

  /** The files below a folder, by relative path. */
  files(folder) {
    mkdirSync(this.path(folder), { recursive: true });
    const entries = readdirSync(this.path(folder), { recursive: true, withFileTypes: true });
    const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
    return Object.fromEntries(
      paths.sort().map((path) => [relative(this.path(folder), path), readFileSync(path, 'utf8')]),
    );
  }

  /** Runs a job in this process. `wrap` may put a faulty runtime in front of the real one. */
  async run(
    entry,
    paths,
    {
      force = false,
      reprocess,
      since,
      resync,
      importing,
      dryRun,
      chunkSizeBytes = 2 ** 25,
      out,
      kafka,
      wrap = (runtime) => runtime,
      ...options
    } = {},
  ) {
    const settings = await entry.settings(await entry.options.parseAsync(options), { folder: this.folder, kafka });
    const runtime = await openLocalRuntime({
      home: this.home,
      secrets: secretsManager,
      outputFolder: out ?? join(this.home, entry.delivery?.folder ?? entry.name),
    });
    try {
      const request = {
        paths: [paths].flat(),
        settings,
        force,
        reprocess,
        since,
        resync,
        importing,
        dryRun,
        chunkSizeBytes,
      };
      const { earlier, record } = await runInProcess(wrap(runtime), entry, request);
      this.lastRun = record ?? earlier;
      return {
        ...this.lastRun,
        earlier,
        error: [this.lastRun.failure?.message, this.lastRun.failure?.detail].join(' '),
      };
    } finally {
      await runtime.close();
    }
  }

  /** Takes a run back, in this process. */
  async rollBack(entry, run, { wrap = (runtime) => runtime } = {}) {
    const runtime = await openLocalRuntime({ home: this.home, outputFolder: run.output ?? this.home });
    const request = { paths: [], settings: settingsToUndo(run, [entry]) };
    const { earlier, record } = await runInProcess(wrap(runtime), rollbackJob([entry]), request).finally(runtime.close);
    return record ?? earlier;
  }

  /** Erases ids from the listed tables, in this process. It must succeed unless it is given faults. */
  async erase(listed, ids, { wrap, ...options } = {}) {
    const runtime = await openLocalRuntime({ home: this.home, outputFolder: this.home });
    const receipt = await eraseIn(wrap?.(runtime) ?? runtime, listed, ids, options).finally(runtime.close);
    if (receipt.failure && !wrap) throw new Error(`${receipt.failure.message} ${receipt.failure.detail}`);
    return receipt;
  }

  async query(text) {
    return JSON.parse(await collect((write) => queryTables(this.home, text, 'json', write)));
  }

  async rows(text) {
    return (await this.query(text)).map(Object.values);
  }

  async rejects(run = this.lastRun) {
    return JSON.parse(await collect((write) => writeRejects(new FolderStore(this.home), run, 'json', write)));
  }

  /** Starts the built command, in a zone far from UTC. */
  start(...args) {
    const env = { ...process.env, MILLRACE_HOME: this.home, TZ: 'Pacific/Auckland' };
    const child = spawn(process.execPath, [bundled('dist/millrace.js'), ...args], { cwd: this.cwd, env });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        output[stream] += text;
      });
    }
    return { child, done: new Promise((resolve) => child.on('close', (status) => resolve({ status, ...output }))) };
  }

  cli(...args) {
    return this.start(...args).done;
  }
}

async function collect(produce) {
  const texts = [];
  await produce(async (text) => texts.push(text));
  return texts.join('');
}
