import { type Sql, sql } from '../../layers/sql/index.ts';
import type { Context } from './template.ts';

export const FORBIDDEN = String.raw`[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]`;
export const NOT_PLAIN = String.raw`[&<>"'\x00-\x1F\x{FFFE}\x{FFFF}]`;

const IN_TEXT = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;', '\r': '&#13;' };
/** A parser turns these into spaces in an attribute. */
const IN_ATTRIBUTE = { ...IN_TEXT, '\n': '&#10;', '\t': '&#9;' };

const replaced = (value: Sql, replacements: Record<string, string>) =>
  Object.entries(replacements).reduce((text, [from, to]) => sql`replace(${text}, ${from}, ${to})`, value);

export const escapes: Record<Context, (value: Sql) => Sql> = {
  text: (value) => replaced(value, IN_TEXT),
  attribute: (value) => replaced(value, IN_ATTRIBUTE),
  cdata: (value) => sql`']]>' || ${replaced(value, IN_TEXT)} || '<![CDATA['`,
  comment: (value) => sql`regexp_replace(regexp_replace(${value}, '^-|-$', '&#45;', 'g'), '--', '&#45;&#45;', 'g')`,
};
