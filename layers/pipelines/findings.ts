import { ConfigurationError } from '../base/errors.ts';
import { counted } from '../base/plurals.ts';
import { positionAt, Refusal } from '../spark-sql/refusal.ts';
import { type Place, placeInWords } from './pipeline.ts';

/** Something in a pipeline that is wrong, or that we cannot run with its meaning. */
export interface Refused extends Place {
  reason: string;
}

/** Something that the pipeline needs from outside its own files. */
export interface Need extends Place {
  kind: 'parameter' | 'path' | 'table' | 'definition';
  name: string;
  /** How it can be given. */
  advice: string;
}

const MAX_LISTED = 20;

/** All that is found wrong or missing while a pipeline is read. Reading goes on, so that one pass reports it all. */
export class Findings {
  readonly #refused = new Map<string, Refused>();
  readonly #needs = new Map<string, Need>();
  /** The first dataset whose SQL was refused. */
  #dataset?: string;

  get refused(): Refused[] {
    return [...this.#refused.values()].sort((a, b) => (a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1));
  }

  get needs(): Need[] {
    return [...this.#needs.values()];
  }

  refuse({ file, line }: Place, reason: string): undefined {
    const refused = { file, line, reason: reason.replace(/[^.?]$/, '$&.') };
    this.#refused.set(JSON.stringify(refused), refused);
  }

  need(kind: Need['kind'], name: string, { file, line }: Place, advice: string): undefined {
    if (!this.#needs.has(kind + name)) this.#needs.set(kind + name, { kind, name, file, line, advice });
  }

  /** Does some work on SQL, and notes its refusal if there is one. `subject` names the SQL in the message. */
  attempt<T>(
    sql: Place & { text?: string; dataset?: string },
    subject: string | undefined,
    work: () => T,
  ): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const line = sql.text && error.offset !== undefined ? positionAt(sql.text, error.offset).line : sql.line;
      this.#dataset ??= sql.dataset;
      const why = error.message.replace(/^At line \d+, column \d+: /, '');
      return this.refuse({ file: sql.file, line }, subject ? `In ${subject}: ${why}` : why);
    }
  }

  /** Throws if anything is refused or needed. */
  throwIfAny(Kind = ConfigurationError): void {
    const lines = [
      ...this.refused.map((each) => `${placeInWords(each)}: ${each.reason}`),
      ...this.needs.map((each) => `${placeInWords(each)}: ${needInWords(each)}`),
    ];
    const unlisted = lines.splice(MAX_LISTED).length;
    if (unlisted > 0) lines.push(`--check also lists ${counted(unlisted, 'more finding')}.`);
    if (lines.length > 0) throw new Kind(lines.join('\n'), { dataset: this.#dataset });
  }
}

export const needInWords = ({ kind, name, advice }: Need) =>
  `The pipeline needs ${kind === 'definition' ? name : `the ${kind} ${name}`}. ${advice}`;
