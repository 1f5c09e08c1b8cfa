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
    const sections = placeholdersOf(pieces).filter(({ kind }) => kind === 'section');
    checkWellFormed(template.replace(/\{\{\s*[#/][^{}]*\}\}/g, ''));
    for (const section of sections) checkWellFormed(sample(pieces, section), `without its ${section.field} section, `);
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

function sample(pieces: Piece[], omitted: Piece): string {
  const texts = pieces.map((piece) => {
    if (piece.kind === 'section') return piece === omitted ? '' : sample(piece.pieces, omitted);
    return piece.kind === 'literal' ? piece.text : '{{TOKEN}}';
  });
  return texts.join('');
}
