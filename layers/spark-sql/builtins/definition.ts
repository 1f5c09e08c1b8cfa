import { failingIfNull, failingIfNullOnAthena, literalsFirst } from '../failures.ts';
import { isAnsi, withoutAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { isNumeric, sparkName } from '../types.ts';
import {
  athena,
  athenaCast,
  duckOf,
  nullOf,
  type Pieces,
  separated,
  sharing,
  typed,
  unlessNull,
  type Value,
  withAthena,
} from '../value.ts';
import { match } from './signature.ts';

/** A row of a table of functions. Of several rows with one name, the first whose signature fits is taken. */
export interface Definition<Translation> {
  names: string[];
  /** See signature.ts. */
  signature: string;
  translation: Translation;
}

export function define<Translation>(
  names: string,
  signature: string,
  translation: Translation,
): Definition<Translation> {
  return { names: names.split(' '), signature, translation };
}

export function choose<Row extends Definition<unknown>>(rows: Row[], given: Value[]) {
  for (const row of rows) {
    const matched = match(row.signature, given);
    if (matched) return { row, ...matched };
  }
  // A row for a bare NULL says nothing to a user.
  const accepted = rows
    .filter(({ signature }) => !signature.includes('void!'))
    .map(({ signature }) => `(${signature.replace(/ ?-> .*/, '')})`)
    .join(' or ');
  return refuse(
    `It takes ${accepted}, not (${given.map(({ type, lambda }) => (lambda ? 'lambda' : sparkName(type))).join(', ')})`,
  );
}

/** DuckDB SQL with `$1`, `$2`… for the arguments, or a function that writes it. Arguments may be used many times. */
type Template = string | ((...args: Value[]) => string | Value);

/**
 * The same for Athena, if it can give Spark's answer there: for all arguments, or for those for which it gives SQL. It
 * sees to nulls itself. A function without it still runs wherever DuckDB has the rows. See ../plan/split.ts.
 */
export type AthenaTemplate = string | ((...args: Value[]) => Pieces | undefined);

/** What a function does otherwise in ANSI mode, unless it is called by a name that starts with `try_`. */
interface AnsiBehaviour {
  /** Where it takes fewer types. */
  signature?: string;
  translation?: Template;
  /** With a `translation`, the row's own no longer holds. */
  onAthena?: AthenaTemplate;
  /** It fails, for this reason, where it would give null although no argument is null. */
  failsIfNull?: string;
}

export type ScalarFunction = Definition<Template> & {
  isNullIfAnyIs: boolean;
  isConditional?: boolean;
  onAthena?: AthenaTemplate;
  ansi?: AnsiBehaviour;
};

/** Any function casts its arguments strictly in ANSI mode. This is for one that differs in more than that. */
export const inAnsi = (row: ScalarFunction, ansi: AnsiBehaviour): ScalarFunction => ({ ...row, ansi });

/** For a function that in ANSI mode takes only some arguments that have its types already. */
export const strictInAnsi = (signature: string, row: ScalarFunction) => inAnsi(row, { signature });

/** For a function that does not work out all its arguments, so that a bad literal among them need not fail. */
export const conditional = (row: ScalarFunction): ScalarFunction => ({ ...row, isConditional: true });

/** For a translation whose own casts never fail, in either mode. */
export const lenient =
  <Result>(translate: (...args: Value[]) => Result) =>
  (...args: Value[]) =>
    withoutAnsi(() => translate(...args));

/** A function that gives null if any argument is null. */
export const fn = (
  names: string,
  signature: string,
  template: Template,
  onAthena?: AthenaTemplate,
): ScalarFunction => ({
  ...define(names, signature, template),
  isNullIfAnyIs: true,
  onAthena,
});

/** A function whose translation sees to nulls itself, if only because DuckDB's function does. */
export const raw = (
  names: string,
  signature: string,
  template: Template,
  onAthena?: AthenaTemplate,
): ScalarFunction => ({
  ...fn(names, signature, template, onAthena),
  isNullIfAnyIs: false,
});

/** A function that both engines have in the same words, and that sees to nulls itself. */
export const common = (names: string, signature: string, template: string | ((...args: Value[]) => Pieces)) =>
  raw(names, signature, typeof template === 'string' ? template : (...args) => duckOf(template(...args)), template);

export function applyScalar(name: string, rows: ScalarFunction[], given: Value[]): Value {
  const inThisMode = (row: ScalarFunction) => ({
    ...row,
    signature: (isAnsi() && row.ansi?.signature) || row.signature,
  });
  const { row, args, result: type } = choose(rows.map(inThisMode), given);
  const ansi = isAnsi() && !name.startsWith('try_') ? row.ansi : undefined;
  const { translation, onAthena } = ansi?.translation ? { ...ansi, translation: ansi.translation } : row;
  const why = ansi?.failsIfNull;
  const value = sharing(args, (shared) => {
    const written =
      typeof translation === 'string'
        ? translation.replace(/\$(\d)/g, (_, n) => shared[n - 1]?.sql ?? 'NULL')
        : translation(...shared);
    const result =
      typeof written === 'string'
        ? typed(type ?? refuse('Its result has no type'), written)
        : { sql: written.sql, type: written.type, constant: isNumeric(written.type) ? undefined : written.constant };
    const checked = why ? failingIfNull(result, shared, why) : result;
    return row.isNullIfAnyIs ? unlessNull(shared, checked) : checked;
  });
  // Spark's optimizer makes null of such a call, and never works out its other arguments.
  if (why && args.some(({ constant }) => constant === null)) return nullOf(value.type);
  const eager = row.isConditional ? value : { ...value, sql: literalsFirst(args, value.sql) };
  return withAthena(eager, name, () => {
    const written = typeof onAthena === 'string' ? filled(onAthena, args) : onAthena?.(...args);
    if (written && why) return failingIfNullOnAthena(athenaCast(value.type, written), value.type, args, why);
    // A cast around a condition would hide a join's keys.
    return written && (value.type === 'boolean' ? athena`(${written})` : athenaCast(value.type, written));
  });
}

function filled(template: string, args: Value[]): Pieces {
  const parts = template.split(/\$(\d)/).map((part, n) => (n % 2 === 0 ? part : (args[Number(part) - 1] ?? 'NULL')));
  return separated(parts, '');
}
