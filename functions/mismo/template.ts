/** Where in the XML a value lands, which decides how it is escaped. */
export type Context = 'text' | 'attribute' | 'cdata' | 'comment';

export type Piece = { kind: 'literal'; text: string } | { kind: 'token'; field: string; context: Context } | Section;

/** `{{#FIELD}}…{{/FIELD}}`, or `{{^FIELD}}…{{/FIELD}}` if it `isInverted`. */
export interface Section {
  kind: 'section';
  field: string;
  pieces: Piece[];
  isInverted: boolean;
  /** It stands between a tag's attributes, where a second copy would not be well-formed. */
  isInTag: boolean;
}

const MAX_NESTING = 10;

export class TemplateFault extends Error {}

const TAG = /\{\{\s*([#^/]?)\s*([^{}<>&"'\s](?:[^{}<>&"'\n]*[^{}<>&"'\s])?)\s*\}\}/g;
const SECTION_TAG_ON_ITS_OWN_LINE = /^[ \t]*(\{\{\s*[#^/][^{}]*\}\})[ \t]*\n/gm;

/** Comments, CDATA, processing instructions and tags. */
export const MARKUP = /<!--[\s\S]*?-->|<!\[CDATA\[[\s\S]*?\]\]>|<\?[\s\S]*?\?>|<(?:[^>"']|"[^"]*"|'[^']*')*>/g;

export function parseTemplate(template: string): Piece[] {
  const [tripled] = /\{\{\{[^{}]*\}\}\}/.exec(template) ?? [];
  if (tripled) throw new TemplateFault(`${tripled} has three braces, but every value is escaped, so write two`);
  const text = template.replace(SECTION_TAG_ON_ITS_OWN_LINE, '$1');
  const markup = [...text.matchAll(MARKUP)];
  const markupAt = (index: number) =>
    markup.find((match) => match.index < index && index < match.index + match[0].length);
  const isInTag = (index: number) =>
    contextAt(index) === 'attribute' &&
    !/["']/.test(text.slice(markupAt(index)?.index, index).replace(/"[^"]*"|'[^']*'/g, ''));
  const contextAt = (index: number): Context => {
    const around = markupAt(index)?.[0];
    if (!around) return 'text';
    return around.startsWith('<!--') ? 'comment' : around.startsWith('<![CDATA[') ? 'cdata' : 'attribute';
  };

  const top: Piece[] = [];
  const open: Section[] = [];
  const add = (piece: Piece) => (open.at(-1)?.pieces ?? top).push(piece);
  let position = 0;
  for (const { 0: tag, 1: mark, 2: written = '', index } of text.matchAll(TAG)) {
    add({ kind: 'literal', text: text.slice(position, index) });
    position = index + tag.length;
    const field = written.toLowerCase();
    if (field === '.' && open.every(({ isInverted }) => isInverted))
      throw new TemplateFault(`${tag} stands in no section`);
    if (mark === '#' || mark === '^') {
      const section: Section = {
        kind: 'section',
        field,
        pieces: [],
        isInverted: mark === '^',
        isInTag: isInTag(index),
      };
      add(section);
      if (open.push(section) > MAX_NESTING)
        throw new TemplateFault(`its sections are more than ${MAX_NESTING} deep at ${tag}`);
    } else if (mark !== '/') add({ kind: 'token', field, context: contextAt(index) });
    else if (open.pop()?.field !== field) throw new TemplateFault(`${tag} does not close the section before it`);
  }
  const [unclosed] = open;
  if (unclosed)
    throw new TemplateFault(
      `the section {{${unclosed.isInverted ? '^' : '#'}${unclosed.field.toUpperCase()}}} is never closed`,
    );
  add({ kind: 'literal', text: text.slice(position) });
  return top;
}

/** Every token and section, at any depth. */
export function placeholdersOf(pieces: Piece[]): Exclude<Piece, { kind: 'literal' }>[] {
  return pieces.flatMap((piece) => {
    if (piece.kind === 'literal') return [];
    return piece.kind === 'token' ? [piece] : [piece, ...placeholdersOf(piece.pieces)];
  });
}

/** The fields of an event's own that the template may read. A path's first step is one. */
export function fieldsOf(template: Piece[]): string[] {
  const fields = placeholdersOf(template).flatMap(({ field }) => [field, field.replace(/\..*/s, '')]);
  return [...new Set(fields)].filter((field) => field !== '.' && field !== '');
}

/** The fields that events are expected to fill: those with a token outside a section of their own. */
export function expectedFields(pieces: Piece[]): string[] {
  const fields = pieces.flatMap((piece) => {
    if (piece.kind === 'literal') return [];
    return piece.kind === 'token'
      ? [piece.field]
      : expectedFields(piece.pieces).filter((field) => field !== piece.field);
  });
  return [...new Set(fields)].filter((field) => field !== '.');
}
