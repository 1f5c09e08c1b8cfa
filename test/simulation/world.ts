import { readFileSync, utimesSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import timers from 'node:timers/promises';
import { vi } from 'vitest';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { checksumOf } from '../../layers/base/checksum.ts';
import { duckdbDialect } from '../../layers/sql/index.ts';
import { WRITES } from '../support/faults.ts';
import { Scheduler } from './scheduler.ts';

const START = Date.parse('2026-03-02T08:00:00Z');
const PAST_THE_LEASE_MS = 61_000;
const WAREHOUSE_QUERIES = ['columnsOf', 'version', 'isAt', 'size', 'select', 'staged', 'maintain'];

export class InjectedFault extends Error {}

/** A query that names a table can be written out only once the warehouse has opened that table. */
function textOf(query) {
  try {
    return query?.render?.(duckdbDialect);
  } catch (error) {
    return error.message;
  }
}

/**
 * Tells a process's pending operations apart. It leaves out the random parts of names, and paths and their hashes. A
 * list of keys is named by its least, because DuckDB's threads decide the order of a query's rows.
 */
function labelOf(method, [first, second]) {
  const query = textOf(first)?.replace(/'[^']*'/g, '');
  const subject = second?.name ?? first?.name ?? (query ? checksumOf(query).slice(0, 6) : [first].flat().sort()[0]);
  return `${method} ${typeof subject === 'string' ? subject : ''}`
    .replace(/(\d{8}-\d{6}-\d{3})[\da-f]{4}/g, '$1')
    .replace(/\w{8}(-\w{4}){3}-\w{12}|_[\da-f]{8}\b/, '');
}

/** One home with its clock, and the processes that work on it. Each is a real local runtime behind the scheduler. */
export class World {
  /** The lines of the topic, in the order in which they were delivered. */
  topic = [];
  #processes = [];
  #sleep = timers.setTimeout;

  constructor(folder, random) {
    Object.assign(this, { home: join(folder, 'home'), output: join(folder, 'out'), random });
    this.scheduler = new Scheduler(random);
  }

  async run(work) {
    vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'], now: START });
    timers.setTimeout = async () => {};
    syncBuiltinESMExports();
    try {
      return await this.scheduler.run(work, {
        canRun: ({ process }) => !process.wakesAt,
        tick: (idle) => this.#tick(idle),
      });
    } finally {
      timers.setTimeout = this.#sleep;
      syncBuiltinESMExports();
      vi.useRealTimers();
    }
  }

  /**
   * Runs `use` in a new process, which sees `files` as its input. `fault` strikes at its nth write: `kill` before it,
   * `kill after` it, an `error` in its place, or a `pause` until the lease has passed and others have had their time.
   */
  async spawn(name, { files = {}, fault }, use) {
    const process = { name, fault, writes: 0 };
    await this.scheduler.turn(process, 'start');
    process.runtime = await openLocalRuntime({ home: this.home, outputFolder: this.output });
    this.#processes.push(process);
    this.#setHeartbeat(process, true);
    try {
      return await use(this.#gated(process, files));
    } finally {
      await this.scheduler.turn(process, 'exit');
      await process.runtime.close();
    }
  }

  #tick(isIdle) {
    vi.setSystemTime(Date.now() + 1 + this.random(3));
    const now = this.scheduler.trace.length;
    for (const process of this.#processes.filter(({ wakesAt }) => wakesAt && (isIdle || wakesAt <= now))) {
      process.wakesAt = undefined;
      this.#setHeartbeat(process, true);
    }
  }

  #setHeartbeat({ runtime }, isAlive) {
    const time = new Date(isAlive ? START * 2 : 0);
    try {
      utimesSync(runtime.scratchFolder, time, time);
    } catch {
      // Whoever took its lease has removed the folder.
    }
  }

  #gated(process, files) {
    const { runtime } = process;
    const gate = (target, part, isGated, onCall = () => {}) =>
      new Proxy(target, {
        get: (_, method) => {
          const value = target[method];
          if (typeof value !== 'function') return value;
          if (!isGated(method)) return value.bind(target);
          return (...args) =>
            this.#operate(process, labelOf(`${part}.${method}`, args), WRITES[part].includes(method), () =>
              (onCall(method, args) ?? ((result) => result))(value.apply(target, args)),
            );
        },
      });
    const openWarehouse = (session) => {
      const warehouse = runtime.openWarehouse(
        session,
        gate(runtime.store, 'tables', () => true),
      );
      const isGated = (method) => [...WRITES.warehouse, ...WAREHOUSE_QUERIES].includes(method);
      return gate(warehouse, 'warehouse', isGated);
    };
    return {
      ...runtime,
      inputs: inputsOf(files),
      store: gate(runtime.store, 'store', () => true),
      output: gate(
        runtime.output,
        'output',
        () => true,
        (method, args) => this.#listen(method, args),
      ),
      outputAt: (location) => gate(runtime.outputAt(location), 'output', () => true),
      openWarehouse,
    };
  }

  /** A topic's file is replaced when its events are sent again, but a consumer has seen every delivery. */
  #listen(method, [key]) {
    if (method !== 'moveIn' || !key.endsWith('.jsonl')) return undefined;
    return (delivery) =>
      delivery.then(() => void this.topic.push(...readFileSync(join(this.output, key), 'utf8').trim().split('\n')));
  }

  async #operate(process, label, isWrite, proceed) {
    await this.scheduler.turn(process, label);
    if (process.isDead) throw new InjectedFault();
    const fault = isWrite && process.writes++ === process.fault?.at ? process.fault.kind : undefined;
    if (!fault) return proceed();
    this.scheduler.trace.push(`${process.name}: ${fault}`);
    if (fault === 'pause') {
      this.#setHeartbeat(process, false);
      vi.setSystemTime(Date.now() + PAST_THE_LEASE_MS);
      process.wakesAt = this.scheduler.trace.length + this.random(1500);
      await this.scheduler.turn(process, label);
      return proceed();
    }
    if (fault === 'kill after') await proceed();
    if (fault !== 'error') {
      process.isDead = true;
      this.#setHeartbeat(process, false);
    }
    throw new InjectedFault();
  }
}

/** Input in memory, so that its paths are the same in every run of a seed. */
function inputsOf(files) {
  const below = (path) => Object.keys(files).filter((id) => id === path || id.startsWith(`${path}/`));
  return {
    find: async (path) =>
      below(path).map((id) => ({
        id,
        name: id,
        relativePath: id.slice(path.length + 1) || id.split('/').at(-1),
        size: Buffer.byteLength(files[id]),
      })),
    has: async (path) => below(path).length > 0,
    urlOf: (id) => `file://${id}`,
    async *read(id, range) {
      yield Buffer.from(Buffer.from(files[id]).subarray(range?.start, range?.end));
    },
  };
}
