import { FileFault } from '../../base/file-fault.ts';
import type { DelimitedLayout } from '../chunk.ts';
import type { TableSource } from '../source.ts';
import { fieldsOf } from '../text/fields.ts';
import { IF_QUOTES_ARE_TEXT } from '../text/records.ts';
import { rowLikeness } from './row-likeness.ts';

/**
 * Two stray quotes make one field of all the rows between them. So this throws for a record that spans lines, if those
 * lines would be whole rows by themselves.
 */
export function checkSpanningRecord(text: string, line: number, layout: DelimitedLayout, source: TableSource): void {
  const { separator, minFields } = layout;
  const [first = '', ...later] = text.split(/\r\n|\r|\n/);
  if (first.split(separator).length < minFields) return;

  const likeness = later
    .filter((each) => each.trim())
    .map(
      (each) =>
        rowLikeness(fieldsOf(each, separator), layout, source) ?? rowLikeness(each.split(separator), layout, source),
    );
  if (!likeness.includes('likely') && likeness.includes(undefined)) return;
  throw new FileFault(
    `has a quote that opens at line ${line} and closes at line ${line + later.length}, around what look ` +
      `like whole rows. ${IF_QUOTES_ARE_TEXT} If it is one value, give --quotes always.`,
  );
}
