import { round } from './decimals.ts';

const grouped = (number: string) =>
  number.replace(/^(-?)(\d+)/, (_, sign, whole) => sign + whole.replace(/\B(?=(\d{3})+$)/g, ','));
const keepingSign = (rounded: string, text: string) =>
  text.startsWith('-') && !rounded.startsWith('-') ? `-${rounded}` : rounded;

/** Java rounds half to even, and a tie in a double's shortest text is decided by its binary value. */
export function formatNumber(text: string, places: string, kind: string): string | undefined {
  if (Number(places) < 0) return undefined;
  if (/nan|inf/.test(text)) return text.includes('nan') ? 'NaN' : text.replace('inf', '∞');
  const isTie =
    kind === 'double' && round(text, places, 'half-up') !== round(text.replace(/5(?=$|e)/, '4'), places, 'half-up');
  return grouped(keepingSign(round(isTie ? Number(text).toPrecision(60) : text, places, 'half-even'), text));
}

/** `%s` and `%d` with a width or flags, and `%f`: what the table of functions lets through. */
export function formatField(text: string, flags: string, width: string, precision: string, conversion: string): string {
  const isNumber = conversion !== 's' && /^-?[\d.]/.test(text);
  let shown = conversion === 's' && precision ? text.slice(0, Number(precision)) : text;
  if (isNumber && conversion === 'f') shown = keepingSign(round(text, precision || '6', 'half-up'), text);
  if (isNumber && flags.includes(',')) shown = grouped(shown);
  if (isNumber && flags.includes('+') && !shown.startsWith('-')) shown = `+${shown}`;
  if (isNumber && flags.includes('0'))
    return shown.replace(/^[+-]?/, (sign) => sign + '0'.repeat(Math.max(Number(width) - shown.length, 0)));
  return flags.includes('-') ? shown.padEnd(Number(width)) : shown.padStart(Number(width));
}
