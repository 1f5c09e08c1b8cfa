import type { Run } from '../../core/workflow/run.ts';
import { aliased, firstOf, join, type Sql, sql } from '../../sql/index.ts';
import type { Chunk } from '../chunk.ts';
import type { IntakeSettings, TableSource } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import { joinedRemarks } from '../values/remarks.ts';
import { formatOf, ruleFor } from './column-rule.ts';
import { convertColumns, convertedValue, unreadableOf } from './convert-columns.ts';
import { withDerivedTexts } from './derived-texts.ts';
import { HALF_SURROGATE, holdsHalfSurrogate } from './json-fields.ts';
import { hasField } from './presence.ts';
import { hasJsonRecords, readTexts } from './read-texts.ts';

/** Whether a column of `readTable`'s rows is null because its text does not convert. */
export const isUnreadable = ({ columns, derived = [] }: TableSource, column: string) =>
  unreadableOf([...columns, ...derived].findIndex(({ name, alias }) => name === column || alias === column));

/**
 * A chunk of a table, whatever its format: record_no, part_no, line_no, the source's columns in their types,
 * `reject_reason` (the row's first fault, naming the column and no value), `is_garbled` (the row could not be taken
 * apart, or its key cannot be read), `clues` (see conventions/) and `remarks`.
 */
export async function readTable(run: Run<IntakeSettings>, chunk: Chunk, given: TableSource): Promise<Sql> {
  const source = { ...given, columns: [...given.columns, ...(given.derived ?? [])] };
  const formats = source.columns.map((column) => formatOf(column, run.settings, chunk.parts[0]?.layout));
  const general = source.columns.map((column, n) => ruleFor(column, source, formats[n] ?? run.settings));
  const quick = formats.map((format, n) => (general[n]?.quick ? format : undefined));
  const { rows: ownTexts, arePlain } = await readTexts(run, chunk, given, quick);
  const rules = general.map((rule, n) => (arePlain[n] && rule.quick ? rule.quick(n) : rule));
  const { rows, faults, clues, remarks } = convertColumns(withDerivedTexts(run, ownTexts, given), source, rules);
  const halfPairs = hasJsonRecords(chunk) ? halfSurrogateFaults(source) : [];
  const values = source.columns.flatMap(({ name, alias, isCarrier }, n): [string, Sql][] =>
    isCarrier ? [] : [[alias ?? name.toLowerCase(), convertedValue(n)]],
  );
  values.push(
    ...source.columns.flatMap(({ presenceAs }, n): [string, Sql][] =>
      presenceAs ? [[presenceAs, hasField(chunk, source, n)]] : [],
    ),
  );
  const ofRow = [sql`${`${source.name} has `} || row_fault`, ...halfPairs];
  if (source.rescues)
    values.push(['misfit_reason', sql`coalesce(${join([...faults, null])})`], ['misfits', misfitsOf(source, arePlain)]);
  const lostKeys = source.columns.flatMap(({ isKey }, n) => (isKey ? unreadableOf(n) : []));
  return sql`
    SELECT record_no, part_no, line_no, ${aliased(values)},
      coalesce(${join([...ofRow, ...(source.rescues ? [null] : faults)])}) AS reject_reason,
      ${join([sql`row_fault IS NOT NULL`, ...lostKeys], sql` OR `)} AS is_garbled,
      ${join(source.columns.map((_, n) => unreadableOf(n)))},
      ${join([sql`coalesce(row_clues, 0)`, ...clues], sql` | `)} AS clues,
      ${joinedRemarks(remarks)} AS remarks
    FROM (${rows})`;
}

/** A list with the `key` and the `value` of each column whose text does not convert. */
function misfitsOf({ columns }: TableSource, arePlain: boolean[]): Sql {
  const entries = columns.flatMap(({ name }, n) =>
    arePlain[n] ? [] : sql`{key: ${name}, value: CASE WHEN ${unreadableOf(n)} THEN ${textOf(n)} END}`,
  );
  const pairs = sql`CAST([${join(entries)}] AS STRUCT(key varchar, value varchar)[])`;
  return sql`list_filter(${pairs}, lambda entry: entry.value IS NOT NULL)`;
}

/** Half a surrogate pair spoils a record only in a field that is read. */
function halfSurrogateFaults({ name, columns }: TableSource): Sql[] {
  const cases = columns.flatMap((column, n) =>
    column.isCarrier || column.countedAs
      ? []
      : { when: holdsHalfSurrogate(textOf(n)), value: `${name}.${column.name} ${HALF_SURROGATE}` },
  );
  return [sql`CASE WHEN has_half_surrogate THEN ${firstOf(cases)} END`];
}
