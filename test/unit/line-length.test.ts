import { globSync, readFileSync } from 'node:fs';
import { sep } from 'node:path';
import { expect, test } from 'vitest';

// The formatter leaves templates, strings and comments as they are, and so most of our SQL.
test("no line of code is longer than the formatter's limit", () => {
  const { lineWidth } = JSON.parse(readFileSync('biome.json', 'utf8')).formatter;
  const files = globSync('{cli,functions,infra,layers,scripts,starter,test}/**/*.{ts,js,py,peggy}');
  const written = files.filter((file) => !file.includes('.generated.'));
  const tooLong = written.flatMap((file) =>
    readFileSync(file, 'utf8')
      .split('\n')
      .flatMap((line, n) => ([...line].length > lineWidth ? `${file}:${n + 1}` : [])),
  );
  expect(written).toContain('layers/spark-sql/syntax/grammar.peggy'.replaceAll('/', sep));
  expect(tooLong).toEqual([]);
});
