import { numberFormat } from '../java/number-format.ts';
import { remembering } from '../remembering.ts';
import { round } from './decimals.ts';

const SIGNS: Record<string, string> = { S: '[+-]?', MI: '-?', PR: '>?' };

const formatOf = remembering((written) => {
  const format = numberFormat(written);
  const { signBefore = '', signAfter = '', hasDollar, groups, hasPoint, type } = format;
  const pieces = [
    `(${signAfter === 'PR' ? '<?' : (SIGNS[signBefore] ?? '')})`,
    hasDollar ? String.raw`(?:\$|$)` : '',
    groups.length > 0 ? String.raw`([\d, ]*)` : '()',
    hasPoint ? String.raw`(?:\.(${type.scale > 0 ? String.raw`[\d ]*` : ''}))?` : '()',
    `(${SIGNS[signAfter] ?? ''})`,
  ];
  return { ...format, regex: new RegExp(`^${pieces.join('')} *$`) };
});

/** A group that starts with 0 in the format must have all its digits. */
export function tryToNumber(text: string, written: string): string | undefined {
  const { regex, groups, type } = formatOf(written);
  const [found, before = '', whole = '', fraction = '', after = ''] =
    regex.exec(text)?.map((part) => part?.replaceAll(' ', '')) ?? [];
  const given = whole.split(',').toReversed();
  const fits = (group: string, n: number) =>
    group.startsWith('0') ? given[n]?.length === group.length : (given[n]?.length ?? 0) <= group.length;
  const isRead = found !== undefined && given.length <= Math.max(groups.length, 1) && fraction.length <= type.scale;
  if (!isRead || !groups.toReversed().every(fits) || (after === '>' && before !== '<')) return undefined;
  const isNegative = [before, after].some((sign) => sign === '-' || sign === '>');
  return `${isNegative ? '-' : ''}0${whole.replaceAll(',', '')}.${fraction}0`;
}

export function toNumber(text: string, written: string): string {
  const number = tryToNumber(text, written);
  if (number === undefined) throw new Error(`to_number was given a text that does not fit ${written}`);
  return number;
}

/** Digits that do not fit are all shown as #. A sign and a dollar stand right before the first digit. */
export function toChar(number: string, written: string): string {
  const { groups, hasPoint, hasDollar, signBefore, signAfter, type } = formatOf(written);
  const isNegative = /^-.*[1-9]/.test(number);
  const [allWhole = '', allFraction = ''] = round(number.replace('-', ''), '38', 'half-up').split('.');
  const width = type.precision - type.scale;
  const [whole, fraction] = [allWhole.replace(/^0+/, ''), allFraction.replace(/0+$/, '')];
  const fits = whole.length <= width && fraction.length <= type.scale;

  let rest = fits ? whole.padStart(width) : '#'.repeat(width);
  let shown = '';
  for (const [n, group] of groups.entries()) {
    if (n > 0) shown += /\d$/.test(shown) ? ',' : ' ';
    const digits = rest.slice(0, group.length);
    shown += group.startsWith('0') ? digits.replaceAll(' ', '0') : digits;
    rest = rest.slice(group.length);
  }
  if (hasPoint) shown += `.${fits ? fraction.padEnd(type.scale, '0') : '#'.repeat(type.scale)}`;

  const signOf = (kind?: string) => (kind === undefined ? '' : isNegative ? '-' : kind === 'S' ? '+' : ' ');
  const [open, close] =
    signAfter === 'PR' ? (isNegative ? ['<', '>'] : ['', '  ']) : [signOf(signBefore), signOf(signAfter)];
  const [, padding = '', digits = '', after = ''] = /^( *)(.*?)( *)$/.exec(shown.replace(/\.$/, ' ')) ?? [];
  const signed = hasDollar ? `${open}$${padding}${digits}` : padding + open + digits;
  const text = signed.replace(' .', '0.');
  // A sign at the end stands right after the last character that is no space.
  const [, body = '', spaces = ''] = /^(.*?)( *)$/.exec(text + after) ?? [];
  return body + close + spaces;
}
