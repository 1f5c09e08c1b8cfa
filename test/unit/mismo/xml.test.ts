import { XMLParser, XMLValidator } from 'fast-xml-parser';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { mismo } from '../../../functions/mismo/job.ts';
import { loadTemplate } from '../../../functions/mismo/load-template.ts';
import { event, range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';

async function render(template, lines, options = {}) {
  const box = new Sandbox();
  const record = await box.run(mismo, box.write('a.dat', lines), {
    template: template && box.write('t.xml', template),
    ...options,
  });
  const documents = (await box.rows('SELECT xml_text FROM xml_out_record ORDER BY event_id')).flat();
  return { ...record, documents, files: box.files('home/mismo'), box };
}

test('the bundled template leaves no empty element behind', async () => {
  const { documents, warnings } = await render(
    undefined,
    event('1') + event('2', { amendment_type: 'TERM', new_rate: null, new_term_months: 480 }),
  );
  const loans = documents.map((xml) => new XMLParser().parse(xml).MESSAGE.DEAL_SETS.DEAL_SET.DEALS.DEAL.LOANS.LOAN);
  expect(
    loans.map((loan) => [loan.TERMS_OF_LOAN?.NoteRatePercent, loan.MATURITY?.MATURITY_RULE.LoanMaturityPeriodCount]),
  ).toEqual([
    [4.5, undefined],
    [undefined, 480],
  ]);
  expect(documents.join()).not.toMatch(/<(\w+)>\s*<\/\1>|\{\{/);
  expect(warnings).toEqual([]);
});

test('a token takes its field in any letter case, and a section that nothing fills is left out', async () => {
  const template = "<A>{{loan_id}} {{ NOTE }} {{Effective_Date}} {{it}} {{#RARE}}{{RARE}}{{/RARE}}'</A>";
  const { documents, warnings } = await render(
    template,
    event('1', { Note: ' {{IT}} $1 ', it: 'x', effective_date: '01-MAR-2026' }),
  );
  expect(documents).toEqual(["<A>LN1  {{IT}} $1  2026-03-01 x '</A>"]);
  expect(warnings).toEqual([]);
});

test('a token outside a section that no event fills stops the run', async () => {
  const box = new Sandbox();
  box.write('t.xml', '<A>{{LOAN_ID}} {{TYPO}}</A>');
  const { error } = await box.run(mismo, box.write('a.dat', event('1')), { template: 't.xml' });
  expect([error, box.files('out')]).toEqual([expect.stringContaining('{{#TYPO}}'), {}]);
});

test('numbers render as they were written', async () => {
  const payload =
    '{"effective_date":"2026-03-01","new_rate":6.500,"a":12345678901234567.89,"b":0.00000001,"c":"x\\":1.10,"}';
  const { documents } = await render('<A>{{NEW_RATE}} {{A}} {{B}} {{C}}</A>', `1|L|MORTGAGE_AMENDMENT|${payload}|`);
  expect(documents).toEqual(['<A>6.500 12345678901234567.89 0.00000001 x&quot;:1.10,</A>']);
});

test('a value is escaped for the place where it lands', async () => {
  const { documents } = await render(
    '<A b="{{V}}"><!--{{V}}--><![CDATA[{{V}}]]>{{V}}</A>',
    event('1', { v: '"--]]>&\r\n.' }),
  );
  const text = '&quot;--]]&gt;&amp;&#13;';
  expect(documents).toEqual([
    `<A b="${text}&#10;."><!--"&#45;&#45;]]>&\r\n.--><![CDATA[]]>${text}\n.<![CDATA[]]>${text}\n.</A>`,
  ]);
});

test('a forbidden character matters only in a value that is rendered', async () => {
  expect(await render('<A>{{V}}</A>', event('1', { v: 'x', other: '\0' }) + event('2', { v: '\0' }))).toMatchObject({
    accepted: 1,
    rejected: 1,
  });
});

test('no event id escapes the folder or collides, even where case does not count', async () => {
  const ids = [
    '../../x',
    '..',
    'a/b',
    'a\\b',
    'a_b',
    'A_B',
    '.hidden',
    'é',
    'è',
    `${'x'.repeat(300)}1`,
    `${'x'.repeat(300)}2`,
  ];
  const { files } = await render('<A>{{EVENT_ID}}</A>', ids.map((id) => event(id)).join(''));
  expect(Object.values(files).toSorted()).toEqual(ids.map((id) => `<A>${id}</A>\n`).toSorted());
  expect(new Set(Object.keys(files).map((name) => name.toLowerCase())).size).toBe(ids.length);
  for (const name of Object.keys(files)) expect(name).toMatch(/^[A-Za-z0-9][\w-]{0,110}\.xml$/);
});

test('bundles are well-formed, in input order, and never empty', async () => {
  const lines = [...range(30).map((n) => event(n)), ...range(30).map(() => event(0))];
  const { files } = await render('<?xml version="1.0"?>\n<A>{{EVENT_ID}}</A>', lines.join(''), {
    xml: 'bundle',
    chunkSizeBytes: 1500,
  });
  const bundles = Object.values(files);
  expect(bundles.map((xml) => XMLValidator.validate(xml))).toEqual([true, true, true]);
  expect(bundles.flatMap((xml) => new XMLParser().parse(xml).DOCUMENTS.A)).toEqual(range(30));
});

test('each version of the template is recorded once', async () => {
  const box = new Sandbox();
  for (const [n, text] of ['<A/>', '<B/>', '<A/>'].entries()) {
    await box.run(mismo, box.write('a.dat', event(n)), { template: box.write('t.xml', text) });
  }
  expect(await box.rows('SELECT template_text FROM template_record ORDER BY 1')).toEqual([['<A/>'], ['<B/>']]);
});

describe('a template', () => {
  const load = (content, xml = 'files') => loadTemplate(new Sandbox().write('t.dat', content), xml);
  const XML = '<A b="é">x|y\n{{V}}</A>';

  test.each([
    XML.replace('\n', '\r\n'),
    `template_text\n${XML}\n`,
    `KEY|${XML}`,
    `Template_Key|Template_Text\r\nKEY|"${XML.replaceAll('"', '""')}"`,
    `"${XML.replaceAll('"', '\\"')}"`,
    iconv.encode(XML, 'utf16le', { addBOM: true }),
  ])('is found in saved form %#', async (content) => expect(await load(content)).toBe(XML));

  test('declares the encoding that documents are written in', async () => {
    expect(await load('<?xml version="1.0" encoding="ISO-8859-1"?><A/>')).toBe(
      '<?xml version="1.0" encoding="UTF-8"?><A/>',
    );
  });

  test.each([
    ...[
      '',
      'text',
      '<A></B>',
      '<A/><B/>',
      '<A/>x',
      '<A/>{{V}}',
      '<{{V}}/>',
      '<A>&nbsp;</A>',
      '<A b="<"/>',
      '<A b="&"/>',
      '<p:A/>',
    ],
    ...[
      '<A>]]></A>',
      '<A><!-- a -- b --></A>',
      '<A>&#1;</A>',
      '<A>{{#V}}</A>',
      '<A>{{/V}}</A>',
      '<A>{{#V}}<B>{{/V}}</B></A>',
    ],
  ])('is refused as not well-formed: %j', (content) =>
    expect(load(content)).rejects.toThrow(/t\.dat is not well-formed/),
  );

  test('may use namespaces, entities and a DOCTYPE, but no DOCTYPE in a bundle', async () => {
    const xml = '<!DOCTYPE p:A [<!ENTITY e "x">]><p:A xmlns:p="urn:a" xml:lang="en" b="1>0">&e;&#233;<!-- & --></p:A>';
    expect(await load(xml)).toBe(xml);
    await expect(load(xml, 'bundle')).rejects.toThrow('DOCTYPE');
  });
});

test('a JSON number is written in plain digits, and a list or an object is no token', async () => {
  const withText = (id, text) => event(id, { v: 0 }).replace('"v":0', `"v":${text}`);
  const run = await render('<A>{{V}}</A>', withText('1', '1.5E+7') + withText('2', '[1]') + withText('3', '{"a":1}'));
  expect(run).toMatchObject({ documents: ['<A>15000000</A>'], rejected: 2 });
});

test.each([
  ['<A>{{{LOAN_ID}}}</A>', '{{{LOAN_ID}}}'],
  ['<A xmlns:xsi="urn:a"><x:B>{{LOAN_ID}}</x:B></A>', 'prefix x'],
  ['<A><B xmlns:x="urn:a"/><x:B>{{LOAN_ID}}</x:B></A>', 'prefix x'],
])('the template %s is refused', async (template, cause) => {
  await expect(render(template, event('1'))).rejects.toThrow(cause);
});
