import { DuckDBConnection } from '@duckdb/node-api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { saveRejects } from '../../cli/rejects.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { kafkaPublisher } from '../../layers/adapters/kafka/kafka-publisher.ts';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { openPublisher } from '../../layers/outputs/topic/publishers.ts';
import { verbatim } from '../../layers/sql/index.ts';
import { deltaJob } from '../support/delta.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

/* A streamed query may fail after it has given rows. Each of its readers must then fail too. */

const failingLate = (column) => `CASE WHEN n = 2900000 THEN error('late row') ELSE ${column} END`;
const LATE = `SELECT ${failingLate('n')} AS n FROM range(3000000) AS t(n)`;

test('the engine throws the error, after it has given rows', async () => {
  await withReader(async ({ engine }) => {
    let seen = 0;
    function counting(rows) {
      seen += rows.length;
    }
    await expect(engine.eachBatch(verbatim(LATE), counting)).rejects.toThrow('late row');
    expect(seen).toBeGreaterThan(0);
    await expect(engine.rows(verbatim(LATE))).rejects.toThrow('late row');
  });
});

test.each(['json', 'csv', 'table'])('query exits 1 and names the cause (%s)', async (format) => {
  const { status, stdout, stderr } = await new Sandbox().cli('query', `/* late */ (${LATE});`, '--format', format);
  expect([status, stderr]).toEqual([1, expect.stringContaining('late row')]);
  expect(stdout).not.toMatch(/(\]|rows\))\n$/);
});

/** From now on, each streamed query that matches gives its rows and then fails. */
function breakStreams(pattern) {
  const { stream } = DuckDBConnection.prototype;
  const spy = vi.spyOn(DuckDBConnection.prototype, 'stream').mockImplementation(async function (text) {
    if (!pattern.test(text)) return stream.call(this, text);
    const result = await this.run(text);
    const yieldRows = result.yieldRows.bind(result);
    result.yieldRows = async function* () {
      yield* yieldRows();
      throw new Error('The stream broke off.');
    };
    return result;
  });
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const BROKE_OFF = expect.stringContaining('broke off');

test.each([
  ['the XML files', /AS name, .* AS text FROM/s],
  ['the rejects that a run keeps', /^SELECT record_no FROM/],
])('a run fails if %s break off, and the next one has them all', async (_, pattern) => {
  const box = new Sandbox();
  const file = box.write('a.dat', `${event('A')}${event('B')}bad\n`);
  const spy = breakStreams(pattern);
  expect(await box.run(mismo, file)).toMatchObject({ status: 'failed', error: BROKE_OFF });
  spy.mockRestore();
  const { earlier, ...next } = await box.run(mismo, file);
  expect([Object.keys(box.files('home/mismo')).length, (await box.rejects(earlier ?? next)).length]).toEqual([2, 1]);
});

test('rejects that break off are an error, and leave their file as it was', async () => {
  const box = new Sandbox();
  const run = await box.run(mismo, box.write('a.dat', 'bad\n'));
  breakStreams(/SELECT file, line, reason, raw/);
  await expect(box.rejects()).rejects.toThrow('broke off');
  await expect(saveRejects(new FolderStore(box.home), run, box.write('out/r.csv', 'old'))).rejects.toThrow('broke off');
  expect(box.files('out')).toEqual({ 'r.csv': 'old' });
});

test("a Delta table's checkpoint that breaks off is an error", async () => {
  breakStreams(/to_json\(actions\)/);
  const { error } = await new Sandbox().run(deltaJob, bundled('test/fixtures/delta/rewritten'));
  expect(error).toContain('has a damaged log');
});

test('events that fail late are not published in part', async () => {
  const box = new Sandbox();
  await withReader(async (reader) => {
    const publisher = await openPublisher({ ...reader, output: new FolderStore(box.path('out')) }, { topic: 'topic' });
    const events = verbatim(`SELECT 'k' AS key, ${failingLate("'v'")} AS line FROM range(3000000) AS t(n)`);
    await expect(publisher.publish('all', events)).rejects.toThrow('late row');
    const toKafka = kafkaPublisher(reader, 'topic', { brokers: ['127.0.0.1:1'], auth: 'none' });
    await expect(toKafka.publish('all', events, 2 ** 20)).rejects.toThrow('late row');
  });
  expect(box.files('out')).toEqual({});
});
