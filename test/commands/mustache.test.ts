import { symlinkSync } from 'node:fs';
import fc from 'fast-check';
import Mustache from 'mustache';
import { describe, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { seeded } from '../support/seeded.ts';

/** Each event's document, or the reason for which it is rejected. A payload may be given as its members' text. */
async function render(template, payloads, options, box = new Sandbox()) {
  const lineOf = (payload, n) =>
    typeof payload === 'string' ? event(`E${n}`).replace('{', () => `{${payload},`) : event(`E${n}`, payload);
  const file = box.write('a.dat', payloads.map(lineOf).join(''));
  const run = await box.run(mismo, file, { template: box.write('t.xml', template), maxRejected: '100%', ...options });
  if (run.failure) return run.error;
  const documents = Object.fromEntries(await box.rows('SELECT event_id, xml_text FROM xml_out_record'));
  const rejects = await box.rejects();
  return payloads.map((_, n) => documents[`E${n}`] ?? rejects.find(({ line }) => line === n + 1).reason);
}

test("generated templates and events give the Mustache library's documents", async () => {
  const key = fc.constantFrom('a', 'b', 'c');
  // Unlike us, the library takes 0 for false, and gives a section for true no {{.}} of its own.
  const scalar = fc.constantFrom('x', '<&"é>', '{{a}}', '[1]', 'false', 7, 2.5, false, null);
  const { value, pieces } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, scalar, fc.array(tie('element'), { maxLength: 3 }), tie('object')),
    element: fc.oneof({ maxDepth: 3 }, fc.constantFrom('y', 1), tie('object')),
    object: fc.dictionary(key, tie('value'), { noNullPrototype: true }),
    piece: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('-', '{{a}}', '{{b}}', '{{c}}'),
      fc
        .tuple(fc.constantFrom('#', '#', '^'), key, tie('pieces'), fc.boolean())
        .map(
          ([mark, name, inner, hasDot]) =>
            `{{${mark}${name}}}(${inner}${mark === '#' && hasDot ? '{{.}}' : ''}){{/${name}}}`,
        ),
    ),
    pieces: fc.array(tie('piece'), { minLength: 1, maxLength: 3 }).map((all) => all.join('')),
  }));
  const entities = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
  const escaped = (given) =>
    typeof given === 'object' ? '\0' : String(given).replace(/[&<>"]/g, (sign) => entities[sign]);
  const payloads = fc.array(fc.dictionary(key, value, { noNullPrototype: true }), { minLength: 40, maxLength: 40 });
  let compared = 0;

  const property = fc.asyncProperty(pieces, payloads, async (inner, given) => {
    const template = `<A>${inner}</A>`;
    const all = [{ a: 'x', b: 'x', c: 'x' }, ...given];
    const expected = all.map((payload) => Mustache.render(template, payload, {}, { escape: escaped }));
    compared += expected.filter((text) => !text.includes('\0')).length;
    expect(await render(template, all)).toEqual(
      expected.map((text) => (text.includes('\0') ? expect.stringMatching(/is a list or an object/) : text)),
    );
  });
  await fc.assert(property, seeded(6));
  expect(compared).toBeGreaterThan(60);
});

test('a path is followed in any letter case, and numbers keep their digits at every depth', async () => {
  const template = '<A b="{{Home.CITY}}">{{#home.rates}}{{.}} {{/home.rates}}{{#parts}}<!--{{N.M}}-->{{/parts}}</A>';
  const rates = '[2.50,12345678901234567890,0]';
  const payload = String.raw`"HOME":{"City":"a\n\"","rates":${rates}},"parts":[{"n":{"m":"--"}},{}]`;
  expect(await render(template, [payload], { xml: 'bundle' })).toEqual([
    '<A b="a&#10;&quot;">2.50 12345678901234567890 0 <!--&#45;&#45;--><!----></A>',
  ]);
});

test.each([
  ['<A {{#a}}b="{{.}}"{{/a}}/>', { a: [1, 2] }, 'a has several elements, but its section stands inside a tag'],
  ['<A>{{#a}}{{b}}{{/a}}</A>', { a: [{ b: '\u0001' }] }, 'Invalid XML character'],
  ['<A>{{#a}}{{b}}{{/a}}</A>', { a: [{ b: '\ud83d' }] }, 'surrogate'],
  [`<A>{{#a}}{{#a}}{{#a}}${'x'.repeat(999)}{{/a}}{{/a}}{{/a}}</A>`, { a: range(600) }, 'more than 16 MiB'],
])('an event that cannot fill its template is rejected, case %#', async (template, payload, reason) => {
  expect(await render(template, [payload])).toEqual([expect.stringContaining(reason)]);
});

test.each([
  ['<A>{{^a}}</A>', '{{^A}} is never closed'],
  ['<A>{{.}}</A>', 'stands in no section'],
  ['<A>{{^a}}<B>{{/a}}</A>', 'without its a section'],
  [`<A>${'{{#a}}'.repeat(11)}${'{{/a}}'.repeat(11)}</A>`, 'more than 10 deep'],
])('%s is refused', async (template, message) => {
  await expect(render(template, [{}])).rejects.toThrow(message);
});

test('a path that no event has stops the run', async () => {
  expect(await render('<A>{{a.typo}}</A>', [{ a: { b: 1 } }])).toContain('No event filled the template');
});

describe('an XSD', () => {
  const schema = (inner) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${inner}</xs:schema>`;
  const including = (location) => schema(`<xs:include schemaLocation="${location}"/>`);
  const ELEMENT = schema(`<xs:element name="A"><xs:complexType><xs:sequence><xs:element name="N" type="xs:int"/>
    </xs:sequence></xs:complexType></xs:element>`);

  test('rejects the documents that fail it, by their element and never their value', async () => {
    const box = new Sandbox();
    box.writeAll('xsd', { 'main.xsd': including('my%20parts/a.xsd'), 'my parts/a.xsd': ELEMENT });
    const payloads = [{ n: 1 }, { n: 'secret' }, {}];
    expect(await render('<A>{{#n}}<N>{{n}}</N>{{/n}}</A>', payloads, { xsd: 'xsd/main.xsd' }, box)).toEqual([
      '<A><N>1</N></A>',
      'Invalid against the XSD: the element N',
      'Invalid against the XSD: the element A. Missing child element(s). Expected is ( N ).',
    ]);
    expect(await box.rows('SELECT DISTINCT reject_type FROM reject_record')).toEqual([['BUSINESS']]);
  });

  test.each([
    [including('../outside.xsd'), 'not in its folder'],
    [including('link.xsd'), 'leads out of its folder'],
    [schema('<xs:import namespace="x" schemaLocation="http://127.0.0.1:9/a.xsd"/>'), 'not in its folder'],
    [including('missing.xsd'), 'missing.xsd'],
    [schema('<xs:element name="A" type="nothing"/>'), 'nothing'],
    ['<unclosed', 'cannot be used'],
  ])('%s is refused', async (text, message) => {
    const box = new Sandbox();
    box.write('xsd/main.xsd', text);
    symlinkSync(box.write('outside.xsd', ELEMENT), box.path('xsd/link.xsd'));
    await expect(render('<A/>', [{}], { xsd: 'xsd/main.xsd' }, box)).rejects.toThrow(message);
  });
});
