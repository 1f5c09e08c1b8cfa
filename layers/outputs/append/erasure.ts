import { firstMatch, idIn, type TableRule } from '../../core/erasure/rules.ts';
import { asId, findIdColumn, type Listed, listedColumnOf } from '../../core/erasure/subjects.ts';
import { isErased, withoutErasedText } from '../../core/erasure/suppression.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Staging } from '../../intake/steps/job-input.ts';
import { skipErased } from '../../intake/steps/skip-erased.ts';
import { aliased, join, name, type Sql, sql, unionAll } from '../../sql/index.ts';

/*
 * The tables of one `append` all hold the same records. So if one is listed, a subject goes from all of them, and each
 * must have the listed column.
 */

export interface AppendedTable {
  table: Table;
  /** Missing if its rows come from no record. */
  records?: 'accepted' | 'rejected' | 'all';
  /** The column that holds a record's own text. */
  text?: string;
}

/** Throws if any of the tables lacks a listed column. */
function idColumnsOf(all: AppendedTable[], listed: Listed): string[] {
  const ofRecords = all.filter(({ records }) => records).map(({ table }) => table);
  const wanted = [...new Set(ofRecords.flatMap((table) => listedColumnOf(listed, table.name) ?? []))];
  const listedFirst = ofRecords.toSorted(
    (a, b) => Number(!listedColumnOf(listed, a.name)) - Number(!listedColumnOf(listed, b.name)),
  );
  for (const table of listedFirst) for (const column of wanted) findIdColumn(table.name, table.columns, column);
  return wanted;
}

/**
 * Leaves out the staged records of erased subjects, and blanks the `texts` of each other reject that holds an id.
 * `stagedAs` gives the name under which a column is staged.
 */
export async function suppressRecords(
  run: Run,
  staging: Staging,
  all: AppendedTable[],
  stagedAs: (column: string) => string | undefined,
): Promise<Staging> {
  const idsOf = (listed: Listed) =>
    idColumnsOf(all, listed)
      .flatMap((column) => stagedAs(column) ?? [])
      .map((column) => asId(name(column)));
  const erased = await isErased(run, idsOf);
  if (!erased) return staging;
  const skipping = skipErased(staging, erased);

  const blanked: [string, Sql][] = [];
  const isInDoubt = run.request.importing ? sql`true` : sql`reject_reason IS NOT NULL`;
  for (const column of all.flatMap(({ text }) => (text && stagedAs(text)) ?? [])) {
    const text = await withoutErasedText(run, name(column));
    blanked.push([column, sql`CASE WHEN ${isInDoubt} THEN ${text} ELSE ${name(column)} END`]);
  }
  if (blanked.length === 0) return skipping;
  return { ...skipping, rows: sql`SELECT * REPLACE (${aliased(blanked)}) FROM (${skipping.rows})` };
}

/** A reject may be too damaged to say whose it is. So its text is blanked, in each table, if it holds an id. */
export function appendRules(all: AppendedTable[], listed: Listed): TableRule[] {
  const idColumns = idColumnsOf(all, listed);
  if (idColumns.length === 0) return [];
  const ofRejects = all.filter(({ records, text }) => records === 'rejected' && text);

  const ruleOf = ({ table, records, text }: AppendedTable): TableRule => ({
    table,
    mark:
      records &&
      (async (stored, erasing) => {
        const ids = idColumns.map((column) => idIn(table.name, stored, column));
        const owned = sql`SELECT *, ${firstMatch(erasing, ids)} AS millrace_id FROM (${stored.rows}) AS stored`;
        if (!text) return sql`SELECT *, false AS millrace_is_blanked FROM (${owned}) AS owned`;

        const lacksId = join(
          ids.map((id) => sql`${id} IS NULL`),
          sql` OR `,
        );
        const inDoubt = [sql`SELECT ${name(text)} AS text FROM (${stored.rows}) AS stored WHERE ${lacksId}`];
        for (const other of ofRejects) {
          const rejects = await erasing.rowsOf(other.table);
          if (rejects) inDoubt.push(sql`SELECT ${name(`${other.text}`)} FROM (${rejects.rows}) AS rejects`);
        }
        const holdsId = sql`coalesce(${name(text)} IN (${await erasing.textsWithId(unionAll(inDoubt))}), false)`;
        const values = stored.columns.map((column): [string, Sql] => [
          column.name,
          column.name === text ? sql`CASE WHEN millrace_is_blanked THEN '' ELSE ${name(text)} END` : name(column.name),
        ]);
        return sql`
        SELECT ${aliased(values)}, millrace_id, millrace_is_blanked
        FROM (SELECT *, millrace_id IS NULL AND ${holdsId} AS millrace_is_blanked FROM (${owned}) AS owned) AS marked`;
      }),
  });
  return [...all.filter((each) => !ofRejects.includes(each)), ...ofRejects].map(ruleOf);
}
