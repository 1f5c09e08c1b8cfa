import { showDouble } from '../scripts/decimals.ts';

/* JSON as Spark's parser, Jackson, reads and writes it. Unlike JSON.parse, it keeps digits and repeated keys. */

export type Json =
  | null
  | boolean
  | string
  | Json[]
  | { kind: 'number'; text: string }
  | { kind: 'object'; members: [key: string, value: Json][] };

/** What is taken beyond the standard, by the names of Spark's options. */
export const LENIENCIES = [
  'allowSingleQuotes',
  'allowNonNumericNumbers',
  'allowUnquotedControlChars',
  'allowComments',
  'allowUnquotedFieldNames',
  'allowNumericLeadingZeros',
  'allowBackslashEscapingAnyCharacter',
] as const;
export type Leniency = Partial<Record<(typeof LENIENCIES)[number], boolean>>;

/** For records and from_json. */
export const USUAL: Leniency = { allowSingleQuotes: true, allowNonNumericNumbers: true };
/** For get_json_object, json_tuple and their kin. */
export const FOR_PATHS: Leniency = { allowSingleQuotes: true, allowUnquotedControlChars: true };

const MAX_DEPTH = 1000;
const SPACE = /[ \t\r\n]*/y;
const SPACE_OR_COMMENT = /(?:[ \t\r\n]|\/\/[^\r\n]*|\/\*[\s\S]*?\*\/)*/y;
const WORD = /(?:true|false|null)(?![\p{L}\d_$])/uy;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const NON_NUMBER = /(?:NaN|[+-]?Infinity|[+-]INF)(?![\p{L}\d_$])/uy;
const BARE_KEY = /[\p{L}\d_$@#*+-]+/uy;
/** All but the quote, a backslash and control characters. */
const PLAIN: Record<string, RegExp> = { '"': /[ !#-[\]-\uffff]*/y, "'": /[ -&(-[\]-\uffff]*/y };
const ESCAPES: Record<string, string> = { b: '\b', t: '\t', n: '\n', f: '\f', r: '\r', '"': '"', '/': '/', '\\': '\\' };

/** Thrown for every fault, as making an error for each would be slow. */
const MALFORMED = new Error('The JSON is malformed.');

class Parser {
  at = 0;
  /** The keys of the objects, and null for the arrays, that are open. */
  readonly path: (string | null)[] = [];
  /** A string that is a value has begun, and not ended. */
  isInString = false;
  readonly #text: string;
  readonly #leniency: Leniency;

  constructor(text: string, leniency: Leniency) {
    this.#text = text;
    this.#leniency = leniency;
  }

  value(depth: number): Json {
    const first = this.peek();
    if (depth > MAX_DEPTH) throw MALFORMED;
    if (first === '[') return this.#list(']', () => this.value(depth + 1));
    if (first === '{') return { kind: 'object', members: this.#list('}', () => this.#member(depth)) };
    if (this.#isQuote(first)) {
      this.isInString = true;
      const text = this.#string(first);
      this.isInString = false;
      return text;
    }
    const word = this.#take(WORD);
    if (word) return JSON.parse(word);
    const text = this.#take(NUMBER) ?? (this.#leniency.allowNonNumericNumbers ? this.#take(NON_NUMBER) : undefined);
    const hasZeros = /^-?0\d/.test(text ?? '') && !this.#leniency.allowNumericLeadingZeros;
    if (!text || hasZeros || (depth === 0 && /\d$/.test(text) && /\S/.test(this.#text[this.at] ?? ''))) throw MALFORMED;
    return { kind: 'number', text: text.replace(/^\+|(?<=^-?)0+(?=\d)/, '').replace('INF', 'Infinity') };
  }

  /** The next character that is no white space. */
  peek(): string {
    if ((this.#text[this.at] ?? '') > '/') return this.#text[this.at] ?? '';
    this.#take(this.#leniency.allowComments ? SPACE_OR_COMMENT : SPACE);
    return this.#text[this.at] ?? '';
  }

  #list<Item>(close: string, item: () => Item): Item[] {
    const items: Item[] = [];
    this.at++;
    this.path.push(null);
    while (this.peek() !== close) {
      if (items.length > 0) this.#expect(',');
      items.push(item());
    }
    this.path.pop();
    this.at++;
    return items;
  }

  #member(depth: number): [string, Json] {
    const key = this.#key();
    this.path[depth] = key;
    return [key, this.value(depth + 1)];
  }

  #key(): string {
    const first = this.peek();
    const key = this.#isQuote(first)
      ? this.#string(first)
      : this.#leniency.allowUnquotedFieldNames
        ? this.#take(BARE_KEY)
        : undefined;
    if (key === undefined) throw MALFORMED;
    this.#expect(':');
    return key;
  }

  #string(quote: string): string {
    let read = '';
    for (this.at++; ; ) {
      read += this.#take(PLAIN[quote] ?? SPACE) ?? '';
      const next = this.#text[this.at++];
      if (next === quote) return read;
      if (next === undefined || (next !== '\\' && !this.#leniency.allowUnquotedControlChars)) throw MALFORMED;
      read += next === '\\' ? this.#escaped() : next;
    }
  }

  #escaped(): string {
    const letter = this.#text[this.at++] ?? '';
    const code = letter === 'u' ? this.#take(/[\da-f]{4}/iy) : undefined;
    if (code) return String.fromCharCode(Number.parseInt(code, 16));
    const standsForItself =
      this.#isQuote(letter) || (this.#leniency.allowBackslashEscapingAnyCharacter && letter !== 'u');
    const meant = ESCAPES[letter] ?? (standsForItself ? letter : undefined);
    if (!meant) throw MALFORMED;
    return meant;
  }

  #isQuote(character: string): boolean {
    return character === '"' || (character === "'" && Boolean(this.#leniency.allowSingleQuotes));
  }

  #expect(character: string): void {
    if (this.peek() !== character) throw MALFORMED;
    this.at++;
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const [found] = pattern.exec(this.#text) ?? [];
    this.at += found?.length ?? 0;
    return found;
  }
}

/** The first value of a text, or undefined if that is malformed. What follows it is not looked at, unless `isWhole`. */
export function readJson(text: string, leniency: Leniency, isWhole = false): Json | undefined {
  const parser = new Parser(text, leniency);
  try {
    const value = parser.value(0);
    return isWhole && parser.peek() !== '' ? undefined : value;
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}

/**
 * For a malformed text: the key of the first member around the fault, if Jackson may read on to the end of that
 * member's object. Spark then keeps the other members. Jackson's state after a fault decides it, which we do not
 * reproduce.
 */
export function memberWithFault(text: string, leniency: Leniency): string | undefined {
  const parser = new Parser(text, leniency);
  try {
    parser.value(0);
  } catch (error) {
    if (error !== MALFORMED) throw error;
  }
  const depth = parser.path.findIndex((key) => key !== null);
  const rest = text.slice(parser.at);
  const isNested = parser.path.length > depth + 1;
  const mayReadOn = rest.includes('}') && (isNested || (parser.isInString && /^\S?\s*[,}]/.test(rest)));
  return (mayReadOn && parser.path[depth]) || undefined;
}

export function membersOf(json: Json | undefined): [string, Json][] | undefined {
  return typeof json === 'object' && json && 'members' in json ? json.members : undefined;
}

export function numberIn(json: Json): string | undefined {
  return typeof json === 'object' && json && 'text' in json ? json.text : undefined;
}

export const isWholeNumber = (text: string) => /^-?\d+$/.test(text);

/** A number with a fraction passes through a double, and is printed as Java does. */
function writeNumber(text: string): string {
  if (isWholeNumber(text)) return text.replace(/^-0$/, '0');
  const number = Number(text);
  const size = Math.abs(number);
  if (!Number.isFinite(number)) return `"${number}"`;
  if (size !== 0 && (size < 1e-3 || size >= 1e7)) return showDouble(String(number));
  return Number.isInteger(number) ? `${Object.is(number, -0) ? '-' : ''}${number}.0` : String(number);
}

const escapedUnit = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;

/** Writing bytes, Jackson escapes both halves of a surrogate pair. Writing text, it does not. */
export function writeJson(json: Json, asBytes = true): string {
  if (typeof json === 'string') {
    const written = JSON.stringify(json).replace(/\\\\|\\u(....)/g, (all, code) =>
      code ? `\\u${code.toUpperCase()}` : all,
    );
    return asBytes ? written.replace(/[\ud800-\udfff]/g, escapedUnit) : written;
  }
  if (typeof json !== 'object' || json === null) return String(json);
  if (Array.isArray(json)) return `[${json.map((item) => writeJson(item, asBytes))}]`;
  if (json.kind === 'number') return writeNumber(json.text);
  return `{${json.members.map(([key, value]) => `${writeJson(key, asBytes)}:${writeJson(value, asBytes)}`)}}`;
}

/** A string without its quotes, and anything else as JSON. */
export const jsonAsText = (json: Json) => (typeof json === 'string' ? json : writeJson(json));
