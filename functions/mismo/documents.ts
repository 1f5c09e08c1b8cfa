import { files } from '../../layers/job/index.ts';
import { type Sql, sql } from '../../layers/sql/index.ts';
import type { MismoSettings } from './options.ts';
import { documentOf } from './render-xml.ts';
import { stagedEvents } from './stage-events.ts';
import { parseTemplate } from './template.ts';

/** A document cannot keep its declaration inside a bundle. */
const DECLARATION = /^<\?xml\s[^>]*\?>\s*/;

const withoutDeclaration = (document: Sql) => sql`regexp_replace(${document}, ${DECLARATION.source}, '')`;

export const documents = files<MismoSettings>({
  folder: 'mismo',
  extension: 'xml',
  table: 'xml_out_record',
  id: 'event_id',
  text: 'xml_text',
  from: stagedEvents,
  render({ template }, isInBundle) {
    const [first, ...rest] = parseTemplate(template);
    const declaration = isInBundle ? (DECLARATION.exec(template)?.[0] ?? '') : '';
    // Unless the declaration holds a token, it is cut from the template once, and not from each document.
    return first?.kind === 'literal' && first.text.startsWith(declaration)
      ? documentOf([{ ...first, text: first.text.slice(declaration.length) }, ...rest], (nested) =>
          declaration ? withoutDeclaration(nested) : nested,
        )
      : withoutDeclaration(documentOf(parseTemplate(template)));
  },
  bundle: {
    isUsed: ({ xml }) => xml === 'bundle',
    opening: '<?xml version="1.0" encoding="UTF-8"?>\n<DOCUMENTS>',
    closing: '</DOCUMENTS>',
    enclose: withoutDeclaration,
  },
});
