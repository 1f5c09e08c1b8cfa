import type { Run } from '../../core/workflow/run.ts';
import type { Sql } from '../../sql/sql.ts';
import { aliased, join, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import type { IntakeSettings, TableSource } from '../source.ts';
import { joinedRemarks } from '../values/remarks.ts';
import { conventionsOf, ruleFor } from './column-rule.ts';
import { convertColumns, convertedValue, unreadableOf } from './convert-columns.ts';
import { withDerivedTexts } from './derived-texts.ts';
import { quickestRules, simplestRules } from './plain-columns.ts';
import { readTexts } from './read-texts.ts';

/** Whether a column of `readTable`'s rows is null because its text does not convert. */
export const isUnreadable = (source: TableSource, column: string) =>
  unreadableOf(source.columns.findIndex(({ name }) => name === column));

/**
 * A chunk of a table, whatever its format: record_no, part_no, line_no, the source's columns in their types,
 * `reject_reason` (the row's first fault, naming the column and no value), `is_garbled` (the row could not be taken
 * apart, or its key cannot be read), `spellings` and `remarks` (see values/).
 */
export async function readTable(run: Run<IntakeSettings>, chunk: Chunk, given: TableSource): Promise<Sql> {
  const source = { ...given, columns: [...given.columns, ...(given.derived ?? [])] };
  const general = source.columns.map((column) => ruleFor(column, run.settings, chunk.parts[0]?.layout));
  const types = source.columns.map(({ type }, n) => (general[n]?.quick ? type : undefined));
  const conventions = conventionsOf(run.settings, chunk.parts[0]?.layout);
  const { rows: ownTexts, arePlain } = await readTexts(run, chunk, given, { types, conventions });
  const texts = withDerivedTexts(ownTexts, given);
  const rules = await simplestRules(run.engine, chunk, texts, quickestRules(general, arePlain));
  const { rows, faults, spellings, remarks } = convertColumns(texts, source, rules);
  const values = source.columns.flatMap(({ name, alias, isCarrier }, n): [string, Sql][] =>
    isCarrier ? [] : [[alias ?? name.toLowerCase(), convertedValue(n)]],
  );
  const lostKeys = source.columns.flatMap(({ isKey }, n) => (isKey ? unreadableOf(n) : []));
  return sql`
    SELECT record_no, part_no, line_no, ${aliased(values)},
      coalesce(${join([sql`${`${source.name} has `} || row_fault`, ...faults])}) AS reject_reason,
      ${join([sql`row_fault IS NOT NULL`, ...lostKeys], sql` OR `)} AS is_garbled,
      ${join(source.columns.map((_, n) => unreadableOf(n)))},
      ${join([0, ...spellings], sql` | `)} AS spellings,
      ${joinedRemarks(remarks)} AS remarks
    FROM (${rows})`;
}
