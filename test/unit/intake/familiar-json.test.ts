import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../layers/duckdb/engine.ts';
import { isValidJson } from '../../../layers/intake/read/json-fields.ts';
import { JsonOutline } from '../../../layers/intake/text/json-outline.ts';
import { inferShape } from '../../../layers/spark-sql/json-schema/infer-shape.ts';
import { join, sql } from '../../../layers/sql/index.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { seeded } from '../../support/seeded.ts';

const SCALARS = [
  ...['1', '-7', '0', '8999999999999999999', '1.5', '-0.0', '1e3', '2.5E-07', 'true', 'null'],
  ...['"x"', '"é\\n\\u00e9"', '"\\ud83d\\ude00"', '""'],
];
const ODD_SCALARS = [
  ...[
    '-0',
    '1e999',
    '1e',
    '12345678901234567890',
    '-9223372036854775809',
    '01',
    '1.',
    '.5',
    '-',
    'NaN',
    'nul',
    'truer',
  ],
  ...['"\\ud83d"', '"\\ude00\\ud83d"', '"\\x"', '"\\u12"', '"\t"', "'x'", '"', '{"a":1,}', '[1,]', '[,]', '{"a"}', ''],
];
const { object: jsonRecord } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    { weight: 24, arbitrary: fc.constantFrom(...SCALARS) },
    { weight: 1, arbitrary: fc.constantFrom(...ODD_SCALARS) },
    { weight: 4, arbitrary: tie('object') },
    { weight: 4, arbitrary: fc.array(tie('value'), { maxLength: 2 }).map((items) => `[${items.join(', ')}]`) },
  ),
  object: fc
    .array(fc.tuple(fc.constantFrom('"a"', '"b"', '"ab"'), fc.constantFrom(':', ' : '), tie('value')), { maxLength: 2 })
    .map((members) => `{${members.map((member) => member.join('')).join()}}`),
}));

test('a familiar JSON record is valid, and adds neither to the schema of the others nor an empty string', async () => {
  const engine = new Engine({ spillFolder: new Sandbox().path('spill'), memoryMib: 256 });
  onTestFinished(() => engine.close());
  let familiar = 0;
  // Records of few kinds, so that not every field ends as a string.
  const variations = (records) =>
    records.flatMap((text) => [text, text.replace('1', '22'), text.replace('"x"', '""'), text.replace('1.5', '1')]);
  await fc.assert(
    fc.asyncProperty(fc.array(jsonRecord, { minLength: 2, maxLength: 6 }).map(variations), async (texts) => {
      const outline = new JsonOutline();
      const flags = texts.map((text) => outline.isFamiliar(Buffer.from(`${text}}`), 0, Buffer.byteLength(text)));
      familiar += flags.filter(Boolean).length;
      const hasBlank = (isFamiliar) => texts.some((text, n) => flags[n] === isFamiliar && text.includes('""'));
      expect(hasBlank(true) && !hasBlank(false)).toBe(false);
      const records = sql`
        SELECT *, ${isValidJson(sql`json`)} AS is_valid
        FROM (VALUES ${join(texts.map((text, n) => sql`(${n}, ${text}, ${flags[n]})`))})
          AS t(record_no, json, is_familiar)`;
      expect(await engine.rows(sql`FROM (${records}) WHERE is_familiar AND NOT is_valid`)).toEqual([]);
      const shapeOf = async (where) => (await inferShape(engine, sql`FROM (${records}) WHERE ${where}`)).shape;
      expect(await shapeOf(sql`is_valid AND NOT is_familiar`)).toEqual(await shapeOf(sql`is_valid`));
    }),
    seeded(80),
  );
  expect(familiar).toBeGreaterThan(300);
});

test.each(ODD_SCALARS)('a record with %s in it is never familiar', (odd) => {
  const outline = new JsonOutline(1);
  const isFamiliar = (text) => outline.isFamiliar(Buffer.from(text), 0, Buffer.byteLength(text));
  for (const usual of [...SCALARS, '{"a":1}', '[1]', '1']) isFamiliar(`{"v":${usual}}`);
  expect([isFamiliar('{"v":2}'), isFamiliar(`{"v":${odd}}`), isFamiliar(`{"v":${odd}}`)]).toEqual([true, false, false]);
});

test('an outline with a pattern finds the records familiar that a walk alone does', () => {
  const slip = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...',:"\\{}[] 0-.e\t', '""', ',"a":1', 'é'));
  const withSlip = (text, [place, removed, added]) => {
    const at = place % text.length;
    return text.slice(0, at) + added + text.slice(at + removed);
  };
  let familiar = 0;
  fc.assert(
    fc.property(fc.array(jsonRecord, { maxLength: 4 }), fc.array(slip, { minLength: 20 }), (records, slips) => {
      const tight = records.map((text) => text.replaceAll(' : ', ':'));
      const slipped = slips.flatMap((each) => tight.map((text) => withSlip(text, each)));
      const texts = [...tight, ...tight, ...slipped].map((text) => Buffer.from(text));
      const flagsOf = (outline) => texts.map((bytes) => outline.isFamiliar(bytes, 0, bytes.length));
      const walked = flagsOf(new JsonOutline(Number.POSITIVE_INFINITY));
      familiar += walked.filter(Boolean).length;
      expect(flagsOf(new JsonOutline(1))).toEqual(walked);
    }),
    seeded(1500),
  );
  expect(familiar).toBeGreaterThan(10_000);
});
