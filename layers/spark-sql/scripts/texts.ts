import { editDistance } from '../../base/suggestion.ts';

export const upper = (text: string) => text.toUpperCase();
export const lower = (text: string) => text.toLowerCase();
export const reverse = (text: string) => [...text].reverse().join('');

/** Spark 4 takes a word's first letter as it is given, and that may become two, as ß does. */
export function initcapOfSpark4(text: string): string {
  return text.replace(/([^ ])[^ ]*/gu, (word, first: string) => {
    const [capital = '', ...others] = upper(first);
    return capital + lower(others.join('')) + lower(word).slice(lower(first).length);
  });
}

export function initcap(text: string): string {
  return lower(text).replace(/(?<=^| )./gs, (first) => (upper(first).length === 1 ? upper(first) : first));
}

export function levenshtein(from: string, to: string, threshold = 'Infinity'): number {
  const edits = editDistance(from, to);
  return edits > Number(threshold) ? -1 : edits;
}

export function translate(text: string, from: string, to: string): string {
  const sources = [...from];
  const targets = [...to];
  return [...text]
    .map((character) => (sources.includes(character) ? (targets[sources.indexOf(character)] ?? '') : character))
    .join('');
}

export function substringIndex(text: string, delimiter: string, countText: string): string {
  const count = Number(countText);
  if (delimiter === '' || count === 0) return '';
  let at = count > 0 ? -1 : text.length;
  for (let n = 0; n < Math.abs(count); n++) {
    at = count > 0 ? text.indexOf(delimiter, at + 1) : at > 0 ? text.lastIndexOf(delimiter, at - 1) : -1;
    if (at < 0) return text;
  }
  return count > 0 ? text.slice(0, at) : text.slice(at + delimiter.length);
}

/** H and W, coded 7, do not part two like sounds. */
const SOUNDS = '01230127022455012623017202';

export function soundex(text: string): string {
  const codeOf = (letter: string) => (/[a-z]/i.test(letter) ? SOUNDS[letter.toUpperCase().charCodeAt(0) - 65] : '0');
  if (!/^[a-z]/i.test(text)) return text;
  let result = text.charAt(0).toUpperCase();
  let last = codeOf(text.charAt(0));
  for (const code of [...text.slice(1)].map(codeOf).filter((code) => code !== '7')) {
    if (code !== '0' && code !== last) result += code;
    last = code;
  }
  return result.padEnd(4, '0').slice(0, 4);
}

/** An empty replacement keeps the character. */
export function mask(text: string, ...replacements: string[]): string {
  const kinds = [/\p{Uppercase}/u, /\p{Lowercase}/u, /\p{Nd}/u, /./s];
  return text.replace(/./gs, (character) => replacements[kinds.findIndex((kind) => kind.test(character))] || character);
}

export function luhnCheck(text: string): boolean {
  const weighted = [...text].reverse().map((digit, n) => Number(digit) * (1 + (n % 2)));
  return /^\d+$/.test(text) && weighted.reduce((sum, value) => sum + (value > 9 ? value - 9 : value), 0) % 10 === 0;
}

const URL_PARTS = new RegExp(
  /^(?:(?<PROTOCOL>[a-z][a-z\d+.-]*):)?(?:\/\/(?<AUTHORITY>[^/?#]*))?/.source +
    /(?<FILE>(?<PATH>[^?#]*)(?:\?(?<QUERY>[^#]*))?)(?:#(?<REF>[^#]*))?$/.source,
  'i',
);
const SERVER = /^(?:(?<USERINFO>[^@]*)@)?(?<HOST>[a-z\d]+(?:(?:-+|\.)[a-z\d]+)*\.?|\[[\da-f:.]+\])(?::\d*)?$/i;

/** Undefined if Java takes it for no URI. */
function partsOfUrl(url: string) {
  const parts = URL_PARTS.exec(url)?.groups;
  if (!parts || /[\s"<>\\^`{|}\p{Cc}]|%(?![\da-f]{2})/iu.test(url) || (!parts.PROTOCOL && /^[^/?#]*:/.test(url)))
    return undefined;
  const isOpaque = parts.PROTOCOL && parts.AUTHORITY === undefined && !parts.PATH?.startsWith('/');
  return isOpaque && !parts.FILE ? undefined : { parts, isOpaque };
}

export const isUrl = (url: string) => String(partsOfUrl(url) !== undefined);

export function parseUrl(url: string, part: string, key?: string): string | undefined {
  const { parts, isOpaque } = partsOfUrl(url) ?? {};
  if (!parts) return undefined;
  if (isOpaque && part !== 'PROTOCOL' && part !== 'REF') return undefined;
  if (key !== undefined)
    return part === 'QUERY' && parts.QUERY ? new RegExp(`(?:&|^)${key}=([^&]*)`).exec(parts.QUERY)?.[1] : undefined;
  if (part === 'AUTHORITY') return parts.AUTHORITY || undefined;
  return parts[part] ?? (parts.AUTHORITY ? SERVER.exec(parts.AUTHORITY)?.groups?.[part] : undefined);
}
