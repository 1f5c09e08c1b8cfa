import { expect, test } from 'vitest';
import { mismo } from '../../../functions/mismo/job.ts';
import { Sandbox } from '../../support/sandbox.ts';

const HEADER = ['event_id', 'loan_id', 'event_type', 'payload', 'ingest_ts'];
const ODD = 'a,b;c|d\t"e"';
const payload = (fields) =>
  JSON.stringify({ effective_date: '2026-03-01', new_rate: 4.5, source_system: ODD, ...fields });
const ROWS = ['E1', 'E2'].map((id) => [id, '007', 'MORTGAGE_AMENDMENT', payload(), '2026-02-11T14:00:00Z']);
const TOPIC_ROWS = ROWS.map(([event_id, loan_id, event_type, , at]) => [
  'k',
  0,
  1,
  at,
  payload({ event_id, loan_id, event_type }),
]);

const quoted = (cell) => (/[",;|]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
const saved = (rows, separator, spell = quoted) => rows.map((row) => `${row.map(spell).join(separator)}\r\n`).join('');

async function load(text) {
  const box = new Sandbox();
  const run = await box.run(mismo, box.write('a.csv', text));
  const columns = 'event_id, loan_id, new_rate, source_system, ingest_ts';
  const rows = run.accepted
    ? await box.rows(`SELECT ${columns} FROM kafka_event JOIN event_meta USING (event_id, loan_id) ORDER BY 1`)
    : [];
  return { ...run, rows, rejects: await box.rejects() };
}

test.each([
  ['commas', saved([HEADER, ...ROWS], ',')],
  ['commas, and no quotes around the JSON', saved([HEADER, ...ROWS], ',', String)],
  ['tabs and no header', saved(ROWS, '\t', String)],
  ['semicolons, a sep= line and no header', `sep=;\n${saved(ROWS, ';')}`],
  ['the other layout, commas and no header', saved(TOPIC_ROWS, ',')],
  [
    'a padded title and empty rows',
    `Amendments;;;;\n;;;;\n${saved([HEADER, ROWS[0]], ';')};;;;\n${saved([ROWS[1]], ';')}`,
  ],
  [
    'the columns in reverse',
    saved(
      [HEADER, ...ROWS].map((row) => row.toReversed()),
      '|',
      String,
    ),
  ],
  [
    'further columns',
    saved([['Note', ...HEADER, 'Checked by', ''], ...ROWS.map((row) => [ODD, ...row, ODD, ''])], ','),
  ],
])('events saved with %s load as the usual ones', async (_, text) => {
  const { read, rows } = await load(text);
  expect([read, rows]).toEqual([2, ['E1', 'E2'].map((id) => [id, '007', 4.5, ODD, '2026-02-11T14:00:00Z'])]);
});

test('a line that does not fit the header is rejected as it was written', async () => {
  const { accepted, rejects } = await load(
    `${saved([HEADER, ROWS[0]], ',')}E9,007,"never closed\n${saved([ROWS[1]], ',')}`,
  );
  expect([accepted, rejects]).toMatchObject([2, [{ line: 3, reason: 'Malformed line', raw: 'E9,007,"never closed' }]]);
});

test.each([
  ['event_id,loan_id,payload', /has the header event_id\|loan_id\|payload\. It needs all of/],
  [`${HEADER},loan_id`, /has the column loan_id twice/],
])('the header %s is refused', async (header, message) => {
  expect((await load(`${header}\n`)).error).toMatch(message);
});
