import { likeAsRegex, replacementParts, translateRegex } from '../java/regex.ts';
import { remembering } from '../remembering.ts';

const compiled = remembering((pattern) => {
  const { source, flags } = translateRegex(pattern);
  return new RegExp(source, `${flags}g`);
});

function matchesOf(text: string, pattern: string): RegExpExecArray[] {
  const regex = compiled(pattern);
  // After an empty match Java moves on by one UTF-16 unit, so it finds another in the middle of a surrogate pair.
  return [...text.matchAll(regex)].flatMap((match) => {
    const isBeforePair = match[0] === '' && (text.codePointAt(match.index) ?? 0) > 0xffff;
    const inside = isBeforePair && new RegExp(regex.source, 'u').exec('');
    return inside ? [match, Object.assign(inside, { index: match.index + 1 })] : [match];
  });
}

export const rlike = (text: string, pattern: string) => matchesOf(text, pattern).length > 0;
export const like = (text: string, pattern: string, escapeCharacter: string) =>
  rlike(text, likeAsRegex(pattern, escapeCharacter));
export const regexpInstr = (text: string, pattern: string) => (matchesOf(text, pattern)[0]?.index ?? -1) + 1;

export function regexpExtractAll(text: string, pattern: string, group: string): string[] {
  return matchesOf(text, pattern).map((match) => {
    if (!(Number(group) >= 0 && Number(group) < match.length))
      throw new Error(`The regular expression has no group ${group}`);
    return match[Number(group)] ?? '';
  });
}

export function regexpReplace(whole: string, pattern: string, replacement: string, position: string): string {
  const start = Number(position) - 1;
  if (start > 0 && start >= whole.length) return whole;
  const text = whole.slice(start);
  let result = whole.slice(0, start);
  let end = 0;
  for (const match of matchesOf(text, pattern)) {
    const parts = replacementParts(replacement, match.length - 1);
    result +=
      text.slice(end, match.index) +
      parts.map((part) => (typeof part === 'number' ? (match[part] ?? '') : part)).join('');
    end = match.index + match[0].length;
  }
  return result + text.slice(end);
}

export function split(text: string, pattern: string, limitText: string): string[] {
  const limit = Number(limitText) > 0 ? Number(limitText) : Infinity;
  if (pattern === '' && text !== '') return [...text].slice(0, limit);
  const parts: string[] = [];
  let end = 0;
  for (const { 0: found, index } of matchesOf(text, pattern)) {
    if (parts.length === limit - 1) break;
    if (index === 0 && found === '') continue;
    parts.push(text.slice(end, index));
    end = index + found.length;
  }
  return [...parts, text.slice(end)];
}
