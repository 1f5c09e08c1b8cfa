import { ConfigurationError } from '../base/errors.ts';
import { inReadingOrder } from '../base/reading-order.ts';
import { suggestion } from '../base/suggestion.ts';
import { rulesOf } from '../core/erasure/job.ts';
import type { ErasureSettings } from '../core/erasure/settings.ts';
import { findIdColumn, type Listed, type Subjects } from '../core/erasure/subjects.ts';
import { fullName } from '../core/tables/table.ts';
import type { Scope } from './scopes.ts';

const namesOf = ({ tables }: Scope) => tables.map(fullName);

/** The tables that belong to another one are named after it. */
const isSideTable = (table: string) => /__(events|definition|watermarks|emptied|order|delivered)$/.test(table);

/** The full names of a scope's tables that are listed, or belong to one that is. */
const coveredBy = ({ job, targets }: Scope, listed: Listed) =>
  rulesOf(job, targets, listed).map(({ table }) => fullName(table));

const readersOf = (scope: Scope, all: Scope[]) =>
  all.filter((other) => other !== scope && other.reads.some((table) => namesOf(scope).includes(table)));

/**
 * The scopes from which a kind of subject is erased. Each comes after those that it reads, so that none takes the
 * subject in again. Throws if a listed table is none of theirs.
 */
export function scopesOfSubject(all: Scope[], subject: string, listed: Listed): Scope[] {
  const covered = all.flatMap((scope) => coveredBy(scope, listed));
  const known = all.flatMap((scope) => scope.tables);
  for (const [table, column] of Object.entries(listed)) {
    const declared = known.find((each) => fullName(each) === table);
    const why = declared
      ? 'which belongs to another table or holds no records. List the table that it belongs to.'
      : `which no job writes${suggestion(table, known.map(fullName)) || '.'}`;
    if (!declared || !covered.includes(table))
      throw new ConfigurationError(`subjects.${subject} lists ${table}, ${why}`);
    if (declared.columns.length > 0) findIdColumn(table, declared.columns, column);
  }
  const { ordered } = inReadingOrder(all, (scope) => all.filter((other) => readersOf(other, all).includes(scope)));
  return [...new Set([...ordered, ...all])].filter((scope) => coveredBy(scope, listed).length > 0);
}

/** The tables of a scope and of all that read it, at any remove, which may hold a subject but are not erased. */
function unlistedTables(scope: Scope, all: Scope[], listed: Listed): string[] {
  const reached = new Set([scope]);
  for (const each of reached) for (const reader of readersOf(each, all)) reached.add(reader);
  return [...reached].flatMap((each) => {
    const covered = coveredBy(each, listed);
    return namesOf(each).filter((table) => !covered.includes(table) && !isSideTable(table));
  });
}

export function erasureSettings(scope: Scope, all: Scope[], subjects: Subjects): ErasureSettings {
  const unlisted = Object.entries(subjects).map(([subject, listed]) => [subject, unlistedTables(scope, all, listed)]);
  return {
    job: scope.job.name,
    scope: scope.name,
    tables: scope.tables,
    targets: scope.targets,
    subjects,
    readers: readersOf(scope, all).map(({ name }) => name),
    unlisted: Object.fromEntries(unlisted),
  };
}
