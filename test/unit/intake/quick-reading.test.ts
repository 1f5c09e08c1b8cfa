import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../layers/duckdb/engine.ts';
import { readParquet } from '../../../layers/duckdb/files.ts';
import { bytesOf } from '../../../layers/intake/text/bytes.ts';
import { GROUP_ROWS, TextColumn } from '../../../layers/intake/transcript/columns.ts';
import { FieldColumn } from '../../../layers/intake/transcript/field-column.ts';
import { writeOnAnyThread } from '../../../layers/intake/transcript/threads.ts';
import { Transcript } from '../../../layers/intake/transcript/transcript.ts';
import { writeTranscript } from '../../../layers/intake/transcript/write-transcript.ts';
import { converterFor, quickReaderFor } from '../../../layers/intake/values/convert.ts';
import { isRoundedId } from '../../../layers/intake/values/ids.ts';
import { NULL_WORDS } from '../../../layers/intake/values/nulls.ts';
import { quickNumberClues } from '../../../layers/intake/values/numbers.ts';
import { cast, join, sql } from '../../../layers/sql/index.ts';
import { readFiles } from '../../support/reader-job.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { seeded } from '../../support/seeded.ts';

const CONVENTIONS = { dateOrder: 'month-first', decimalMark: 'point' };

const joined = (...choices) =>
  fc.tuple(...choices.map((texts) => fc.constantFrom(...texts))).map((all) => all.join(''));

const numbers = joined(
  ['', '', '', '-', '-', '+', ' ', '$'],
  [
    '0',
    '7',
    '007',
    '123',
    '99999',
    '1,234',
    '2147483647',
    '2147483648',
    '9999999999999',
    '9007199254740993',
    '1_0',
    '',
  ],
  ['', '', '', '.', '.5', '.50', '.07', '.125', '.1255', '.12345', '.1.2', ',5', 'e2', ' '],
);
const DAY = [
  ['2026', '2024', '2000', '1900', '1969', '1700', '1000', '0999', '2254', '2256', '9999', '20x6'],
  ['-01', '-02', '-02', '-03', '-04', '-12', '-00', '-13', '/02'],
  ['-01', '-28', '-29', '-30', '-31', '-00', '-3'],
];
const dates = joined(...DAY, ['', '', '', ' ', 'T10:15']);
const timestamps = joined(
  ...DAY,
  ['T', ' ', ' ', 't'],
  ['00:00:00', '10:15:30', '23:59:59', '24:00:00', '10:60:00', '10:15:60', '10:15'],
  ['', '', '.1', '.000', '.12345', '.123456', '.1234567', '.', ',5'],
  ['', '', 'Z', '+05:30', '-08:00', '+15:59', '+16:00', '-0800', 'Z+01:00', '+01:00Z'],
);
const booleans = joined(['true', 'TRUE', 'False', 'false', '1', '0', 't', 'no', '\x11', 'tru'], ['', '', ' ', '1']);
const words = joined(
  ['', '', ' ', '4', '4.41', '4,41', '12', 'x', '(', '['],
  ['', 'E+', 'e', 'e+', 'NULL', 'null', 'Null', '\\N', 'n/a'],
  ['', '', '7', '07', '15', ')', ']', '15 \t  '],
);

function openEngine() {
  const box = new Sandbox();
  const engine = new Engine({ spillFolder: box.path('spill'), memoryMib: 256 });
  onTestFinished(() => engine.close());
  return { box, engine };
}

/** The texts that a type's quick reader takes, as `given`, each with what it made of it. */
function quicklyRead(box, reader, texts) {
  const taken = texts.map((text) => Buffer.from(text)).filter((bytes) => bytes.length > 0);
  const plain = taken.filter((bytes) => !Number.isNaN(reader.read(bytes, 0, bytes.length)));
  expect([plain.length > 50, plain.length < taken.length]).toEqual([true, true]);
  const given = new TextColumn('given');
  const field = new FieldColumn(0, reader, true);
  const transcript = new Transcript(box.path('transcript.parquet'), [given, ...field.columns]);
  for (const [n, bytes] of plain.entries()) {
    const row = transcript.startRecord(n, 0, n, bytes.length);
    for (const column of [given, field]) column.set(row, bytesOf(bytes), 0, bytes.length);
  }
  transcript.finish();
  return sql`FROM ${readParquet([box.path('transcript.parquet')])}`;
}

test.each([
  ['int', numbers],
  ['bigint', numbers],
  ['double', numbers],
  ['decimal(5,0)', numbers],
  ['decimal(4,2)', numbers],
  ['decimal(15,2)', numbers],
  ['decimal(38,10)', numbers],
  ['boolean', booleans],
  ['date', dates],
  ['timestamp', timestamps],
])('a %s that is read quickly has the value that its converter gives', async (type, texts) => {
  const { box, engine } = openEngine();
  const { value, clues } = converterFor(type, CONVENTIONS);
  const text = sql`given`;
  const different = await engine.rows(sql`
    SELECT given, quick_0
    FROM (${quicklyRead(box, quickReaderFor(type, CONVENTIONS), fc.sample(texts, seeded(5000)))})
    WHERE ${cast(cast(sql`quick_0`, type), 'text')} IS DISTINCT FROM ${cast(value(text), 'text')}
      OR ${/^(dec|dou)/.test(type) ? quickNumberClues(text) : 0} <> ${clues?.(text, value(text)) ?? 0}`);
  expect(different).toEqual([]);
});

test('text that is read quickly is neither a word for null nor a rounded number', async () => {
  const { box, engine } = openEngine();
  const reader = quickReaderFor('text', CONVENTIONS);
  const remarked = await engine.rows(sql`
    SELECT given
    FROM (${quicklyRead(box, reader, fc.sample(words, seeded(3000)))})
    WHERE field_0 <> given
      OR ${isRoundedId(sql`given`)}
      OR given IN (${join(NULL_WORDS)})`);
  expect(remarked).toEqual([]);
});

test('the quick way through a table gives the rows, rejects and warnings of the careful way', async () => {
  const types = { id: 'bigint', word: 'text', amount: 'decimal(15,2)', day: 'date', at: 'timestamp', flag: 'boolean' };
  const mostly = (usual, odd) =>
    fc.oneof({ weight: 25, arbitrary: fc.constantFrom('', ...usual) }, { weight: 1, arbitrary: odd });
  const withoutComma = (texts) => texts.filter((text) => !/[,\\]/.test(text));
  const row = fc.tuple(
    mostly(['1', '-20'], withoutComma(numbers)),
    mostly(
      ['Ann', 'Zoë', ' a '],
      withoutComma(words).filter((word) => word !== 'NULL'),
    ),
    mostly(['1.50', '12'], withoutComma(numbers)),
    mostly(['2024-02-29'], dates),
    mostly(['2026-01-31T08:00:00.120Z', '1969-12-31 23:59:59.5+05:30'], withoutComma(timestamps)),
    mostly(['true', '0'], booleans),
  );
  // A row of nothing but spaces is a blank line, unless they are in quotes.
  const filled = row.filter((cells) => cells.slice(1).join('').trim() !== '');
  const ofAnyWidth = fc.tuple(filled, mostly([], fc.constantFrom('-', '+'))).map(([cells, change]) => {
    return change === '-' ? cells.slice(1) : change === '+' ? [...cells, 'more'] : cells;
  });
  // No value of this row is plain, so no quick reader is tried after it. Quotes keep a row from the quick split.
  const [notPlain, plain] = [
    ['+1', 'Null', '+1', '2026/01/31', '2026/01/31 10:00', 'yes'],
    ['1', 'Null', '1', '2026-01-31', '2026-01-31 10:00:00', 'true'],
  ];
  async function outcome(rows, quote) {
    const lines = [Object.keys(types), ...rows].map((cells) => cells.map((cell) => quote + cell + quote).join());
    const { status, loaded, reasons, warnings } = await readFiles(
      types,
      { 't.csv': `${lines.join('\n')}\n` },
      { ...CONVENTIONS, null: 'NULL', maxRejected: '100%' },
    );
    return { status, loaded, reasons, warnings: warnings.map((warning) => warning.replace(/\S+t\.csv/, 't.csv')) };
  }
  await fc.assert(
    fc.asyncProperty(fc.array(ofAnyWidth, { minLength: 12, maxLength: 30 }), async (rows) => {
      expect(await outcome([plain, ...rows], '')).toEqual(await outcome([notPlain, ...rows], '"'));
    }),
    seeded(8),
  );
});

test('a transcript keeps every value and null in its row, over several row groups', async () => {
  const { box, engine } = openEngine();
  const field = new FieldColumn(0, quickReaderFor('bigint', CONVENTIONS), false);
  const transcript = new Transcript(box.path('transcript.parquet'), field.columns);
  const total = 2 * GROUP_ROWS + 11;
  const oddOne = GROUP_ROWS + 2;
  for (let n = 0; n < total; n++) {
    const bytes = Buffer.from(n === oddOne ? 'odd' : n % 7 === 0 ? '' : `${(5 - n) * 1_000_003}`);
    field.set(transcript.startRecord(2 ** 40 + n, 3, n, bytes.length), bytesOf(bytes), 0, bytes.length);
  }
  transcript.finish();
  const text = sql`coalesce(field_0, CAST(quick_0 AS varchar))`;
  const expected = sql`
    CASE WHEN line_no = ${oddOne} THEN 'odd' WHEN line_no % 7 > 0 THEN CAST((5 - line_no) * 1000003 AS varchar) END`;
  const [counts] = await engine.rows(sql`
    SELECT count(DISTINCT line_no) AS total,
      count_if(${text} IS DISTINCT FROM ${expected} OR record_no - line_no <> ${2 ** 40}) AS wrong
    FROM ${readParquet([box.path('transcript.parquet')])}`);
  expect(counts).toEqual({ total: `${total}`, wrong: '0' });
});

test('a thread writes the transcript that the main one does, and passes on why it could not', async () => {
  const box = new Sandbox();
  const layout = {
    format: 'delimited',
    separator: ',',
    header: ['n', 't'],
    minFields: 2,
    maxFields: 2,
    positions: [0, 1],
  };
  const order = (file) => ({
    path: box.path(file),
    form: { kind: 'fields', fields: ['int', 'date'].map((type) => ({ quick: { type, format: CONVENTIONS } })) },
    parts: [{ layout, firstRecord: 0, firstLine: 2, text: Buffer.from(`7,${'x'.repeat(997)}\n`.repeat(9000)) }],
  });
  const handedOver = order('a.parquet');
  expect(await writeOnAnyThread(handedOver)).toMatchObject({ arePlain: [true, false] });
  expect(handedOver.parts[0].text).toHaveLength(0);
  writeTranscript(order('b.parquet'));
  expect(readFileSync(box.path('a.parquet')).equals(readFileSync(box.path('b.parquet')))).toBe(true);
  await expect(writeOnAnyThread(order('missing/c.parquet'))).rejects.toThrow(/^ENOENT:/);
});
