import type { DelimitedLayout } from '../chunk.ts';
import type { Fields } from './fields.ts';

const STRAY_QUOTE = Buffer.from('a row with text after a closing quote (see --quotes and --escape)');
const TOO_FEW = Buffer.from('a row with fewer fields than its header');
const TOO_MANY = Buffer.from('a row with more fields than its header');

/**
 * Splits a row, and says what is wrong with it, if anything. A row of the wrong width may have lost or gained a field
 * anywhere, so none of its values can be trusted.
 */
export function faultOfRow(
  fields: Fields,
  layout: DelimitedLayout,
  bytes: Buffer,
  start: number,
  end: number,
): Buffer | undefined {
  if (!fields.split(bytes, start, end)) return STRAY_QUOTE;
  if (fields.count < layout.minFields) return TOO_FEW;
  if (fields.count > layout.maxFields) return TOO_MANY;
  for (let extra = layout.header.length; extra < fields.count; extra++) {
    if (fields.end(extra) > fields.start(extra)) return TOO_MANY;
  }
  return undefined;
}
