import { ConfigurationError, readTextFile } from '../../layers/options/index.ts';
import { type Piece, parseTemplate, placeholdersOf, TemplateFault } from './template.ts';
import { checkWellFormed } from './well-formed.ts';

/** The template in an XML file or a one-row template record. It is well-formed whichever fields an event has. */
export async function loadTemplate(path: string, xml: 'files' | 'bundle'): Promise<string> {
  const text = (await readTextFile(path)).replace(/\r\n?/g, '\n').trim();
  // Documents are written as UTF-8, whatever the template was saved in.
  const template = withoutRecordFrame(text).replace(/^(<\?xml[^>]*\sencoding\s*=\s*["'])(?!utf-8)[^"']*/i, '$1UTF-8');
  try {
    const pieces = parseTemplate(template);
    const sections = placeholdersOf(pieces).filter((piece) => piece.kind === 'section');
    // The template's own text gives the right line numbers.
    const hasInverted = sections.some(({ isInverted }) => isInverted);
    checkWellFormed(hasInverted ? sample(pieces, []) : template.replace(/\{\{\s*[#/][^{}]*\}\}/g, ''));
    for (const lacking of casesOf(pieces, []))
      checkWellFormed(sample(pieces, lacking), `without its ${lacking.at(-1)} section, `);
  } catch (error) {
    if (!(error instanceof TemplateFault)) throw error;
    throw new ConfigurationError(`The template ${path} is not well-formed XML: ${error.message}.`, { cause: error });
  }
  if (xml === 'bundle' && /<!DOCTYPE/.test(template)) {
    throw new ConfigurationError(
      `The template ${path} has a DOCTYPE, which cannot stand inside a bundle. Use --xml files.`,
    );
  }
  return template;
}

/** A record is `template_text` or `template_key|template_text`, perhaps under that header, perhaps CSV-quoted. */
function withoutRecordFrame(text: string): string {
  const row = text.replace(/^("?template_key"?\s*\|\s*)?"?template_text"?\s*\n/i, '');
  const cell = row.replace(/^[^<|\n]*\|/, '').trim();
  if (!/^".*"$/s.test(cell)) return cell;
  const inside = cell.slice(1, -1);
  return (/^[^"]*\\"/.test(inside) ? inside.replace(/\\(["\\])/g, '$1') : inside.replaceAll('""', '"')).trim();
}

/** For each section: its field, after those that an event must lack for the section to be reached. */
function casesOf(pieces: Piece[], lacking: string[]): string[][] {
  return pieces.flatMap((piece) => {
    if (piece.kind !== 'section') return [];
    const without = [...lacking, piece.field];
    return [without, ...casesOf(piece.pieces, piece.isInverted ? without : lacking)];
  });
}

/** The document of an event that has all fields but these. */
function sample(pieces: Piece[], lacking: string[]): string {
  const texts = pieces.map((piece) => {
    if (piece.kind === 'section')
      return lacking.includes(piece.field) === piece.isInverted ? sample(piece.pieces, lacking) : '';
    return piece.kind === 'literal' ? piece.text : '{{TOKEN}}';
  });
  return texts.join('');
}
