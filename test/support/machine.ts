import { onTestFinished } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { advance } from '../../layers/adapters/aws/actions/advance.ts';
import { begin } from '../../layers/adapters/aws/actions/begin.ts';
import { end } from '../../layers/adapters/aws/actions/end.ts';
import { step } from '../../layers/adapters/aws/actions/step.ts';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { Inbox } from '../../layers/core/inbox/inbox.ts';
import { loadRecord } from '../../layers/core/records/run-record.ts';
import { Sandbox } from './sandbox.ts';

/**
 * The functions' actions on a local runtime, called in the order that the state machine calls them. `stepsEach` is the
 * number of steps and chunks after which an invocation is late, and `retries` how often a failed one is repeated.
 */
export async function deploy({
  job = mismo,
  options = {},
  hasVpc,
  stepsEach = Infinity,
  retries = 0,
  readers = [],
  ...sizes
} = {}) {
  const box = new Sandbox();
  const local = await openLocalRuntime({ home: box.home, outputFolder: box.path('out') });
  onTestFinished(() => local.close());
  const settings = await mismo.settings(await mismo.options.parseAsync(options), '.');
  const targets = { default: { folder: `${box.folder}/`, settings, mergesDrops: true } };
  const deadLetters = [];
  const notified = [];
  const sent = [];
  const running = new Set();

  function execution(name, wrap = (runtime) => runtime, input = { announcement: name }) {
    const runtime = wrap({
      ...local,
      owner: name,
      isAlive: async (other) => running.has(other),
      notify: async (record) => void notified.push(record),
    });
    /** For each invocation that did any: who it was, and its steps. */
    const invocations = [];

    function invocation(who) {
      const steps = [];
      return {
        job,
        runtime,
        deployment: { targets, readers, chunkSizeBytes: 2 ** 20, ...sizes, side: hasVpc ? who : undefined },
        sendDrop: async (body) => void sent.push(JSON.parse(body)),
        sendDeadLetter: async (body) => void deadLetters.push(JSON.parse(body).paths),
        isLate: () => steps.length >= stepsEach,
        onStep(_, stepName) {
          if (steps.push(stepName) === 1) invocations.push([who, steps]);
        },
      };
    }
    async function invoke(who, act, left = retries) {
      return act(invocation(who)).catch((error) => (left > 0 ? invoke(who, act, left - 1) : Promise.reject(error)));
    }
    function start(progress) {
      running.add(name);
      return begin(invocation('worker'), { driver: name, startedAt: new Date().toISOString(), input, progress });
    }
    async function goOn(given) {
      let progress = given;
      if (progress.next === 'map') {
        const record = await loadRecord(local.store, { job: job.name, runId: progress.runId });
        for (const { index } of JSON.parse(await local.store.get(progress.manifest)))
          await invoke('map', (deployed) => step(deployed, record, { step: progress.step, index }));
      }
      if (progress.next === 'connect')
        progress = await invoke('connector', (deployed) => advance(deployed, { progress }));
      return invoke('worker', (deployed) => advance(deployed, { progress }));
    }
    async function finish() {
      let progress = await start();
      while (['run', 'connect', 'map', 'begin'].includes(progress.next)) {
        const caught = () => end(invocation('worker'), { progress, caught: { Error: 'x' } });
        progress = await (progress.next === 'begin' ? start(progress) : goOn(progress).catch(caught));
      }
      running.delete(name);
      return progress;
    }
    return { start, finish, invocations, abort: () => running.delete(name) };
  }
  const drop = (name, files) =>
    new Inbox(local.store, job.name, 'default').put({
      name,
      paths: Object.entries(files).map(([file, content]) => box.write(file, content)),
    });
  const loaded = async () =>
    (await box.rows('SELECT event_id FROM kafka_event WHERE event_id IS NOT NULL ORDER BY 1')).flat();
  return { box, execution, drop, loaded, deadLetters, notified, sent };
}
