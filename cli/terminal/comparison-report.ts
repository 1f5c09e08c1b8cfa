import { counted, withCommas } from '../../layers/base/plurals.ts';
import type { Comparison } from '../../layers/compare/compare.ts';
import type { Example } from '../../layers/compare/differences.ts';
import { asJson, Digits, type Value } from '../../layers/duckdb/values.ts';
import { shown } from '../formats/cells.ts';
import { printable } from './print.ts';
import { tableOf } from './table.ts';

const MAX_CELL = 80;

export function comparisonAsText(found: Comparison, table: string, path: string): string {
  const { matching, changed, onlyIn, columnsOnlyIn, key } = found;
  if (found.isEqual) return printable(`${table} and ${path} are equal: ${counted(matching, 'row')}.\n`);
  const places = [
    ['table', table],
    ['old', path],
  ] as const;
  const counts = [
    `${counted(matching, 'row')} alike`,
    ...(key.length > 0 ? [`${withCommas(changed)} changed`] : []),
    ...places.map(([side, place]) => `${withCommas(onlyIn[side].count)} only in ${place}`),
  ];
  const sections = [`${table} and ${path} differ: ${counts.join(', ')}.\n`];

  for (const [side, place] of places) {
    const names = columnsOnlyIn[side];
    if (names.length > 0)
      sections.push(`Columns only in ${place}: ${names.join(', ')}. To leave them out: --ignore ${names.join()}\n`);
  }
  for (const { name, count, examples } of found.byColumn) {
    const rows = examples.map((pair) => [
      ...key.map((column) => cut(shown(pair.table.get(column) ?? null))),
      ...aroundDifference(pair.table.get(name) ?? null, pair.old.get(name) ?? null),
    ]);
    sections.push(`${name} differs in ${counted(count, 'row')}:\n${tableOf([...key, 'ours', 'old'], rows)}`);
  }
  for (const [side, place] of places) {
    const { count, examples } = onlyIn[side];
    const rows = examples.map((row) => Array.from(row.values(), (value) => cut(shown(value))));
    if (examples[0])
      sections.push(
        `${counted(count, 'row')} only in ${place}${count > rows.length ? ', such as' : ''}:\n` +
          tableOf([...examples[0].keys()], rows),
      );
  }
  if (key.length === 0 && onlyIn.table.count > 0 && onlyIn.old.count > 0)
    sections.push('To see which columns differ, add --key.\n');
  return printable(sections.join('\n'));
}

const cut = (text: string, from = 0) =>
  `${from > 0 ? '…' : ''}${text.slice(from, from + MAX_CELL)}${text.length > from + MAX_CELL ? '…' : ''}`;

/** Text is quoted, so that spaces show. Long values are shown from a little before they part. */
function aroundDifference(...values: Value[]): string[] {
  const [a = '', b = ''] = values.map((value) => (value === null ? 'NULL' : asJson(value)));
  let start = 0;
  while (start < a.length && a[start] === b[start]) start++;
  return [a, b].map((text) => cut(text, start < MAX_CELL - 10 ? 0 : start - 20));
}

export function comparisonAsJson(found: Comparison): string {
  const object = (fields: Record<string, Value | number>): Value =>
    new Map(
      Object.entries(fields).map(([name, value]) => [
        name,
        typeof value === 'number' ? new Digits(String(value)) : value,
      ]),
    );
  const keyOf = (row: Example) => new Map(found.key.map((column) => [column, row.get(column) ?? null]));
  const columns = found.byColumn.map(({ name, count, examples }) =>
    object({
      name,
      count,
      examples: examples.map(({ table, old }) =>
        object({ key: keyOf(table), table: table.get(name) ?? null, old: old.get(name) ?? null }),
      ),
    }),
  );
  const report = object({
    equal: found.isEqual,
    matching: found.matching,
    changed: found.changed,
    onlyInTable: object(found.onlyIn.table),
    onlyInOld: object(found.onlyIn.old),
    columns,
    columnsOnlyInTable: found.columnsOnlyIn.table,
    columnsOnlyInOld: found.columnsOnlyIn.old,
    warnings: found.warnings,
  });
  return `${asJson(report)}\n`;
}
