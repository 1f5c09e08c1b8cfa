import { Refusal } from '../refusal.ts';
import { SyntaxError as ParseError, parse } from './parser.generated.js';

const MAX_SQL_BYTES = 256 * 1024;

function parsed<T>(text: string, read: () => T): T {
  if (Buffer.byteLength(text) > MAX_SQL_BYTES) throw new Refusal('The SQL text is over the limit of 256 KiB', 0);
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const at = error.location.start.offset;
    // The grammar has named a construct that it knows and does not take.
    if (!error.expected) throw new Refusal(error.message, at);
    const [found] = /^\w+|^\S/u.exec(text.slice(at)) ?? [];
    throw new Refusal(found ? `"${found}" is a syntax error, or is not supported` : 'The query ends too soon', at);
  }
}

export const parseQuery = (text: string) => parsed(text, () => parse(text, { startRule: 'Statement' }));
export const parseCondition = (text: string) => parsed(text, () => parse(text, { startRule: 'Condition' }));
export const parseSchema = (text: string) => parsed(text, () => parse(text, { startRule: 'Schema' }));

/** A query that may also read streams and files. */
export const parsePipelineQuery = (text: string) => parsed(text, () => parse(text, { startRule: 'PipelineQuery' }));
export const parseStatement = (text: string) => parsed(text, () => parse(text, { startRule: 'PipelineStatement' }));
