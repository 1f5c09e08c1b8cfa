import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mismo } from '../../../functions/mismo/job.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { seeded } from '../../support/seeded.ts';

const TEMPLATE =
  '<E id="{{EVENT_ID}}">{{NEW_RATE}} {{NEW_TERM_MONTHS}} {{EVENT_TS}} {{NOTE}}{{#FLAG}}!{{NOTE}}{{/FLAG}}</E>';

/** Each is the usual values of a cell or a member, and then the odd ones. */
const CELLS = {
  loan: [
    ['L1', 'Ł2'],
    ['', ' L1', '"L1"', '\\N', 'n/a', 'NULL', '4.41E+15', 'L\u00a0', '{L'],
  ],
  type: [['MORTGAGE_AMENDMENT'], ['OTHER', '']],
  time: [
    ['2026-01-28T10:00:00Z', ''],
    ['01/28/2026 10:00', '9999-12-31 00:00:00', 'never'],
  ],
};
const MEMBERS = {
  amendment_type: [
    ['"RATE_CHANGE"', '"TERM_CHANGE"'],
    ['" x"', '"a\\"b"', '{"a":1}'],
  ],
  effective_date: [['"2026-02-28"'], ['"2026-02-30"', '"01/31/2026"', '20260131', 'null', '""']],
  New_Rate: [
    ['3.125', '3.50', '4', '4.0', '"3.250"', '-0.0', '0.00001', 'null'],
    ['325e-2', '-0', '"3,125"', '01', '1.', 'true'],
  ],
  new_term_months: [
    ['360', '"480"', 'null'],
    ['360.0', '360.5', '2147483648', '"007"', '12345678901234567890'],
  ],
  event_ts: [['"2026-01-01T00:00:00.5+05:30"'], ['"Jan 31 2026 10:15AM"']],
  note: [
    ['"a|b"', '"<&>"', '1.10', '0.1', '123456789012345.6', '1234567890123456', '8999999999999999999', 'false', '""'],
    ['[1]', '"\\u00e9"'],
  ],
  unread: [
    ['1', '{"a": [1, {}, [], "]|"], "b\\n": null}', '[ ]'],
    ['[1,]', '{"a"}', '{"a":1,}', '[1}', '["\\ud800"]', '[1e2]', '[01]', '[[1]', `${'['.repeat(40)}${']'.repeat(40)}`],
  ],
  flag: [
    ['true', 'null', '[]', '[{"note": "<a>"}, {"NOTE": 1.50}, 3]', '{ "Note": "b\\"" }'],
    ['1,"FLAG":null', 'null,"flag":1', '1,', '1}', 'tru'],
  ],
};

const either = ([usual, odd], oddWeight) =>
  fc.oneof(
    { weight: 20, arbitrary: fc.constantFrom(...usual) },
    { weight: oddWeight, arbitrary: fc.constantFrom(...odd) },
  );
const valuesOf = (table, oddWeight) =>
  fc.record(Object.fromEntries(Object.entries(table).map(([name, values]) => [name, either(values, oddWeight)])));

function lineOf([{ loan, type, time }, members, isKafka, gap], n) {
  const own = { event_id: `"E${n % 250}"`, loan_id: '"L9"', event_type: '"MORTGAGE_AMENDMENT"' };
  const listed = Object.entries({ ...(isKafka && own), ...members }).map(([key, value]) => `"${key}":${gap}${value}`);
  const payload = `{${gap}${listed.join(`,${gap}`)}}`;
  return isKafka ? `${loan}|0|${n}|${time}|${payload}\n` : `E${n % 250}|${loan}|${type}|${payload}|${time}\n`;
}

async function outcomeOf(lines, token) {
  const box = new Sandbox();
  const template = box.write('template.xml', TEMPLATE.replace('</E>', `{{#${token}}}{{/${token}}}</E>`));
  const run = await box.run(mismo, box.write('a.dat', lines.join('')), { template, xml: 'bundle', null: 'n/a' });
  const tables = ['kafka_event', 'event_meta', 'xml_out_record'].map(
    (table) => `SELECT COLUMNS(lambda c: c NOT IN ('run_id', 'millrace_file', 'output_ts')) FROM ${table} ORDER BY ALL`,
  );
  return {
    counts: [run.status, run.accepted, run.rejected, run.skipped],
    warnings: run.warnings.map((warning) => warning.replaceAll(box.folder, '')),
    rejects: (await box.rejects()).map(({ line, reason, raw }) => [line, reason, raw]),
    tables: await Promise.all(tables.map((query) => box.rows(query))),
  };
}

// A field whose name is no plain word keeps the reader from taking any line apart.
test.each([0, 2])('lines that are taken apart quickly give what SQL makes of them, with oddness %i', async (odd) => {
  const line = fc.tuple(valuesOf(CELLS, odd), valuesOf(MEMBERS, odd), fc.boolean(), fc.constantFrom('', ' '));
  const lines = fc.sample(line, seeded(300)).map(lineOf);
  const quick = await outcomeOf(lines, 'ABSENT');
  expect(quick).toEqual(await outcomeOf(lines, 'AB-SENT'));
  expect([quick.counts[0], quick.counts[1] > 50]).toEqual(['succeeded', true]);
});
