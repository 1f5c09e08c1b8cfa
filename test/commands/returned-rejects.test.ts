import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';

test("each file's rejects are written as they stood, and load once they are mended", async () => {
  const box = new Sandbox();
  box.write('m.json', metadataFor({ k: 'STRING', v: 'INT', seq: 'INT' }));
  box.writeAll('in/a', {
    'one.csv.gz': gzipSync('Export\r\nK;V;Seq\r\na;1;1\r\n"b\r\nc";many;1\r\n'),
    'late/two.csv': Buffer.from('\uFEFFk,v,seq\né,much,1\nd,2,1', 'utf16le'),
    'three.json': '{"k": "e", "v": "x", "seq": 1}\n',
    'good.csv': 'k,v,seq\nf,1,1\n',
  });
  await box.cli('scd2', 'in', '--metadata', 'm.json');
  expect(await box.cli('rejects', '--out', 'back/a')).toMatchObject({ status: 0 });
  expect(box.files('back/a')).toEqual({
    'one.csv': 'K;V;Seq\r\n"b\r\nc";many;1\r\n',
    'late/two.csv': expect.any(String),
    'three.json': '{"k": "e", "v": "x", "seq": 1}\n',
  });
  expect(readFileSync(box.path('back/a/late/two.csv'), 'utf16le')).toBe('\uFEFFk,v,seq\né,much,1\n');
  expect((await box.cli('rejects', '--out', 'back')).stderr).toContain('back is not empty');

  box.write('back/a/one.csv', box.files('back/a')['one.csv'].replace('many', '3'));
  const { stdout } = await box.cli('scd2', 'back', '--metadata', 'm.json', '--json');
  expect(JSON.parse(stdout)).toMatchObject({ accepted: 1, rejected: 2 });
});
