import { dateParser } from '../java/date-parser.ts';
import { remembering } from '../remembering.ts';

const parserFor = remembering(dateParser);

export const parseByPattern = (text: string, pattern: string) => parserFor(pattern)(text)?.micros;
