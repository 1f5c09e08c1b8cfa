import { type Column, join, type Sql, sql } from '../../sql/index.ts';
import { fullName, type TableName } from '../tables/table.ts';
import type { Earlier } from '../workflow/checkpoints.ts';
import type { StagingRun } from '../workflow/run.ts';
import type { OnceStep } from '../workflow/step.ts';
import type { WorkArea } from '../workflow/work-area.ts';
import { hashInSql, readHashKey, readIdList, subjectsWithLists } from './id-list.ts';
import { hashesIn, holdsIdInSql, saveRunIds } from './run-ids.ts';
import { asId, findIdColumn, type Listed, listedColumnOf } from './subjects.ts';

/* How a load keeps erased subjects out. All SQL here is DuckDB's. */

/**
 * The `reject_reason` of an erased subject's record. So every rule that leaves rejects out does the same with it, and
 * the validation then counts it as skipped. It sorts before any other reason.
 */
export const ERASED = '(erased)';

/** A kind of subject that has erased ids, and is listed for a table that the run writes or reads. */
interface Suppressed {
  tables: Listed;
  key: string;
  /** See `saveRunIds`. */
  copy: string;
}

const SUPPRESSED: Earlier<'once', Suppressed[]> = { kind: 'once', name: 'read-erasures' };

/** The step that must come before all else in this file. */
export function readErasures<Settings>(reads: (settings: Settings) => TableName[]): OnceStep<Settings, Suppressed[]> {
  return {
    kind: 'once',
    name: SUPPRESSED.name,
    async execute(run, { store }) {
      const used = [...run.tables, ...reads(run.settings)].map(fullName);
      const applies = (tables: Listed) => used.some((table) => listedColumnOf(tables, table));
      const declared = new Map(Object.entries(run.request.subjects ?? {}));
      const suppressed: Suppressed[] = [];
      for (const subject of await subjectsWithLists(store)) {
        const given = declared.get(subject);
        if (given && !applies(given)) continue;
        const list = await readIdList(store, subject);
        const tables = given ?? list.tables;
        if (list.hashes.length === 0 || !applies(tables)) continue;
        const key = await readHashKey(store);
        suppressed.push({ tables, key, copy: await saveRunIds(run, subject, key, list) });
      }
      return suppressed;
    },
  };
}

const known = new WeakMap<WorkArea, Promise<Suppressed[]>>();

function suppressedIn({ work }: StagingRun): Promise<Suppressed[]> {
  const suppressed = known.get(work) ?? work.resultOf(SUPPRESSED);
  known.set(work, suppressed);
  return suppressed;
}

/** The columns of a table in which erased ids are looked for. */
export async function suppressedColumns(run: StagingRun, table: string): Promise<string[]> {
  return (await suppressedIn(run)).flatMap(({ tables }) => listedColumnOf(tables, table) ?? []);
}

/**
 * Whether a row is that of an erased subject, or undefined if none can be. `idsOf` gives the row's ids as texts, for
 * what one kind of subject lists.
 */
export async function isErased(run: StagingRun, idsOf: (listed: Listed) => Sql[]): Promise<Sql | undefined> {
  const tests: Sql[] = [];
  for (const { tables, key, copy } of await suppressedIn(run))
    for (const id of idsOf(tables)) tests.push(sql`${hashInSql(key, id)} IN (${await hashesIn(run, copy)})`);
  return tests.length > 0 ? sql`coalesce(${join(tests, sql` OR `)}, false)` : undefined;
}

/** `isErased` for the rows of one table, whose nth column is `valueAt(n)`. */
export function isErasedRow(run: StagingRun, table: string, columns: Column[], valueAt: (n: number) => Sql) {
  return isErased(run, (listed) => {
    const column = listedColumnOf(listed, table);
    return column ? [asId(valueAt(findIdColumn(table, columns, column)))] : [];
  });
}

/** A rejected record's text, which is empty if it holds an erased id. It may be too damaged to say whose it is. */
export async function withoutErasedText(run: StagingRun, text: Sql): Promise<Sql> {
  const copies = (await suppressedIn(run)).map(({ copy }) => copy);
  return copies.length > 0 ? sql`CASE WHEN ${await holdsIdInSql(run, copies, text)} THEN '' ELSE ${text} END` : text;
}
