import { ConfigurationError } from '../../base/errors.ts';
import { withCommas } from '../../base/plurals.ts';
import { explained, positionAt, Refusal, standingAt, tentatively } from '../../spark-sql/refusal.ts';
import { parseStatement } from '../../spark-sql/syntax/parse.ts';
import type { DatasetStatement, FlowStatement, Snippet, Statement } from '../../spark-sql/syntax/statements.ts';
import type { Findings } from '../findings.ts';
import type { Place } from '../pipeline.ts';
import { isAnsiOn, parametersIn, parseSet, settingFault, substituted, withStandIns } from './configuration.ts';
import type { Project } from './project.ts';
import { splitStatements } from './split-statements.ts';

const MAX_STATEMENTS = 10_000;

/** The catalog and the schema of names that have none. */
export interface Namespace {
  catalog?: string;
  schema?: string;
}

/** A statement's text, with all that the statements before it in its file have set. */
export interface Site extends Place, Namespace {
  text: string;
  ansi: boolean;
  /** It has a parameter that is not given. */
  isIncomplete: boolean;
}

/** A statement that defines a dataset or a flow. */
export interface Definition<Kind = DatasetStatement | FlowStatement> {
  statement: Kind;
  site: Site;
}

/** A part of a statement, which knows where it stands in its file. */
export const snippetText = (site: Site, { text, at }: Snippet) => standingAt(positionAt(site.text, at), text);

export const placeAt = (site: Site, at: number): Place => ({ file: site.file, line: positionAt(site.text, at).line });

/** Names the dataset of a statement that cannot be parsed. */
const SUBJECT = /^create\b[\w\s]*?\b(?:table|view|flow)\s+(?:if\s+not\s+exists\s+)?([\w.`]+)/i;

/**
 * `given` are the user's values, which no SET overrides. Returns the definitions, and the names of those that are
 * refused.
 */
export function readStatements(project: Project, given: Map<string, string>, start: Namespace, findings: Findings) {
  const configured = new Map([...Object.entries(project.configuration), ...given]);
  for (const [key, value] of configured) {
    const fault = settingFault(key, value);
    if (fault) findings.refuse({ file: given.has(key) ? '--set' : `${project.specFile}`, line: 1 }, fault);
  }
  const files = project.files.map(({ name, text }) => ({ file: name, statements: splitStatements(text) }));
  if (files.reduce((sum, { statements }) => sum + statements.length, 0) > MAX_STATEMENTS)
    throw new ConfigurationError(
      `The pipeline has over ${withCommas(MAX_STATEMENTS)} datasets and other statements, which is the limit.`,
    );

  const definitions: Definition[] = [];
  const unparsed = new Set<string>();
  for (const { file, statements } of files) {
    const values = new Map(configured);
    let namespace = start;
    for (const { text: written, ...position } of statements) {
      const place = { file, line: position.line };
      const text = substituted(written, values);
      // Without a value it only shows one.
      if (/^set(\s+[\w.]+)?$/i.test(text)) continue;
      const [key, value] = parseSet(text) ?? [];
      if (key !== undefined && value !== undefined) {
        const fault = settingFault(key, value);
        if (fault) findings.refuse(place, fault);
        if (!given.has(key)) values.set(key, value);
        continue;
      }
      const positioned = standingAt(position, text);
      const missing = parametersIn(positioned);
      for (const { key: name, index } of missing)
        findings.need(
          'parameter',
          name,
          { file, line: positionAt(positioned, index).line },
          `Give it with --set ${name}=VALUE.`,
        );
      const subject = SUBJECT.exec(text)?.[1];
      const parsed = findings.attempt({ ...place, text: positioned }, subject, () =>
        parse(positioned, missing[0]?.index),
      );
      if (!parsed) unparsed.add(subject?.replace(/.*\.|`/g, '').toLowerCase() ?? '');
      else if (parsed.statement.kind === 'use') namespace = used(namespace, parsed.statement);
      else {
        const site = {
          ...place,
          ...namespace,
          text: parsed.text,
          ansi: isAnsiOn(values),
          isIncomplete: missing.length > 0,
        };
        definitions.push({ statement: parsed.statement, site });
      }
    }
  }
  return { definitions, unparsed };
}

/** Undefined if it cannot be told without the parameter at `firstMissing`, which may stand for any SQL. */
function parse(text: string, firstMissing: number | undefined): { statement: Statement; text: string } | undefined {
  const parsed = (form: string) => ({ statement: explained(form, () => parseStatement(form)), text: form });
  if (firstMissing === undefined) return parsed(text);
  const [asNames = '', asNumbers = ''] = withStandIns(text);
  try {
    return parsed(asNames);
  } catch (error) {
    const other = tentatively(() => parsed(asNumbers));
    const isSyntax = error instanceof Refusal && /syntax error|too soon/.test(error.message);
    if (other || (isSyntax && (error.offset ?? 0) >= firstMissing)) return other;
    throw error;
  }
}

function used(before: Namespace, { isCatalog, name }: Statement & { kind: 'use' }): Namespace {
  if (isCatalog) return { ...before, catalog: name.at(-1) };
  return { catalog: name.at(-2) ?? before.catalog, schema: name.at(-1) };
}
