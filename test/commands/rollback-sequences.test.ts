import fc from 'fast-check';
import { expect, test } from 'vitest';
import { curate } from '../../functions/curate/job.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { dyingFrom } from '../support/faults.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';
import { seeded } from '../support/seeded.ts';

/* Files 0 and 1 are copies. Files 2 and 3 repeat a key of theirs with another value, so the order of loads matters. */
const CONTENTS = [{ a: 1 }, { a: 1 }, { a: 2, b: 2 }, { b: 3, c: 3 }];
const linesOf = (n, line) => Object.entries(CONTENTS[n]).map(line).join('');

const JOBS = [
  {
    entry: mismo,
    file: (n) => [`${n}/a.dat`, linesOf(n, ([id, rate]) => event(id, { new_rate: rate }))],
    options: () => ({}),
    tables: ['event_meta', 'kafka_event'],
  },
  {
    entry: scd2,
    file: (n) => [`${n}/a.csv`, `k,v,seq\n${linesOf(n, ([k, v]) => `${k},${v},${v}\n`)}`],
    options: (box) => ({ metadata: box.write('m.json', metadataFor({ k: 'STRING', v: 'INT', seq: 'INT' })) }),
    tables: ['history', 'history__events'],
  },
  {
    entry: curate,
    file: (n) => [`${n}/a.json`, linesOf(n, ([id, v]) => `${JSON.stringify({ id, v })}\n`)],
    // Two tables of one scope, so that some runs are no obstacle to others.
    options: (_, n) => ({
      ...{
        source_level: 'b',
        destination_level: 's',
        schema: 'x',
        source_table_name: 't',
        incremental: 'y',
        pkey: 'id',
      },
      flatten_instructions: [{ destination_tablename: n === 3 ? 'two' : 'one', flatten_command: 'select * from json' }],
    }),
    tables: ['s_x.one', 's_x.two'],
  },
].map((job) => ({ ...job, name: job.entry.name }));

class History extends Sandbox {
  constructor(job) {
    super();
    this.job = job;
  }

  load(n, wrap) {
    this.write(...this.job.file(n));
    return this.run(this.job.entry, this.path(`${n}`), { ...this.job.options(this, n), wrap });
  }

  /** Newest first, less those that there is no point in rolling back. */
  async runs() {
    const store = new FolderStore(this.home);
    const records = await Promise.all((await listRuns(store)).map((run) => loadRecord(store, run)));
    return records.filter(({ status }) => status === 'succeeded' || status === 'running');
  }

  /** The numbers of the files that the ledger has, in the order in which they were loaded. */
  loaded() {
    const entries = Object.values(this.files('home/ledger'))
      .map((text) => JSON.parse(text))
      .filter(Array.isArray)
      .flat();
    const inOrder = entries.sort((a, b) => a.runId.localeCompare(b.runId));
    return inOrder.flatMap(({ id }) => /\/(\d)\/a\.\w+$/.exec(id)?.[1] ?? []).map(Number);
  }

  async contents() {
    const present = (await this.rows('SHOW TABLES')).flat();
    const read = (table) =>
      this.rows(`SELECT COLUMNS(lambda c: c NOT IN ('run_id', 'millrace_file')) FROM ${table} ORDER BY ALL`);
    return Promise.all(this.job.tables.map((table) => (present.includes(table) ? read(table) : [])));
  }
}

const load = (file, dies = false) => ({ file, dies });
/** `back` counts from the newest run. */
const undo = (back) => ({ back });

const action = fc.oneof(
  { weight: 2, arbitrary: fc.nat(3).map((file) => load(file)) },
  { weight: 1, arbitrary: fc.nat(3).map((file) => load(file, true)) },
  { weight: 6, arbitrary: fc.nat(4).map(undo) },
);

async function play(job, actions) {
  const box = new History(job);
  await box.load(0);
  for (const { file, dies, back } of actions) {
    if (dies) await box.load(file, dyingFrom(/put ledger/)).catch((error) => expect(error.message).toBe('died'));
    else if (file !== undefined) await box.load(file);
    else {
      const runs = await box.runs();
      await box.rollBack(job.entry, runs[back % runs.length]);
    }
  }
  // A run with nothing to load finishes one that has died.
  await box.run(job.entry, box.writeAll('empty', { _SUCCESS: '' }), job.options(box, 0));
  return box;
}

test.each(JOBS)('$name: after any runs and rollbacks, the tables are a clean load of what the ledger lists', (job) => {
  const property = fc.asyncProperty(fc.array(action, { minLength: 4, maxLength: 10 }), async (actions) => {
    const box = await play(job, actions);
    const clean = new History(job);
    for (const file of box.loaded()) await clean.load(file);
    expect(await box.contents()).toEqual(await clean.contents());
  });
  // A copy is loaded, both loads are taken back, and then the copy's rollback.
  const examples = [[[load(1), undo(0), undo(2), undo(1)]]];
  return fc.assert(property, { ...seeded(4), examples });
});

test('a copy cannot come back once its original is gone, and the refusal names the way', async () => {
  const [, job] = JOBS;
  const box = await play(job, [load(1), undo(0), undo(2)]);
  const [ofOriginal, ofCopy] = await box.runs();
  expect((await box.rollBack(job.entry, ofCopy)).failure.message).toContain(`in this order: ${ofOriginal.runId}.`);
  for (const run of [ofOriginal, ofCopy])
    expect(await box.rollBack(job.entry, run)).toMatchObject({ status: 'succeeded' });
  expect([box.loaded(), await box.rows('SELECT k, v FROM history')]).toEqual([[0, 1], [['a', 1]]]);
});
