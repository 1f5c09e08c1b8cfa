import type { DelimitedLayout } from '../chunk.ts';
import { FileFault } from '../file-fault.ts';
import type { TableSource } from '../source.ts';
import { fieldsOf } from '../text/fields.ts';
import { IF_QUOTES_ARE_TEXT } from '../text/records.ts';

/** Loosely, what a value of each kind looks like. It is enough to tell a row from a line of an address. */
const LOOKS: [RegExp, RegExp][] = [
  [/^(int|bigint|decimal|double|float)/, /^[^a-z]*\d[^a-z]*$/i],
  [/^(date|timestamp)/, /\d\d.*\d\d/],
];

/**
 * Looks at a record that spans lines. Two stray quotes make one field of all the rows between them, so it throws if its
 * lines would be whole rows by themselves. It gives a warning instead if no number or date bears that out.
 */
export function checkSpanningRecord(
  text: string,
  line: number,
  layout: DelimitedLayout,
  source: TableSource,
): string | undefined {
  const { separator, minFields, maxFields, positions } = layout;
  const [first = '', ...later] = text.split(/\r\n|\r|\n/);
  if (minFields < 2 || first.split(separator).length < minFields) return undefined;
  const isWhole = (cells: string[]) => cells.length >= minFields && cells.length <= maxFields;
  const rows = later.flatMap((each) => {
    if (!each.includes(separator)) return [];
    const cells = [fieldsOf(each, separator), each.split(separator)].find(isWhole);
    return cells ? [cells] : [];
  });

  const typed = source.columns.flatMap(({ type }, n) => {
    const look = LOOKS.find(([types]) => types.test(type))?.[1];
    const position = positions[n] ?? -1;
    return look && position >= 0 ? { look, position } : [];
  });
  const fits = rows.map((cells) =>
    typed.flatMap(({ look, position }) => {
      const value = cells[position]?.replaceAll('"', '').trim() ?? '';
      return /^(|NULL|\\N)$/i.test(value) ? [] : look.test(value);
    }),
  );
  const likely = fits.filter((values) => values.every(Boolean));
  const message =
    `has a quote that opens at line ${line} and closes at line ${line + later.length}, around what look ` +
    `like whole rows. ${IF_QUOTES_ARE_TEXT} If it is one value, give --quotes always.`;
  if (likely.some((values) => values.length > 0)) throw new FileFault(message);
  return likely.length === later.length ? message : undefined;
}
