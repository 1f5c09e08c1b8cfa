import { counted } from '../../base/plurals.ts';
import { cast, columns, type Sql, sql } from '../../sql/index.ts';
import { join } from '../../sql/sql.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { noteErased, noteOutOfReach } from '../records/receipt.ts';
import { recordsOfScope } from '../records/run-record.ts';
import { ORIGIN, pathOfRow } from '../tables/origin.ts';
import { fullName } from '../tables/table.ts';
import type { Platform } from '../workflow/platform.ts';
import { type ErasureRun, erasingFor, START } from './erasing.ts';
import { IDS, type TableRule } from './rules.ts';
import { readRunIds } from './run-ids.ts';
import { maskIds } from './words.ts';

const HITS = columns({ millrace_id: 'text', millrace_is_blanked: 'boolean', path: 'text' });

/** More would make the run's record too large. */
const MAX_POSSIBLE_INPUTS = 1000;

/** Writes the receipt's part on the tables: what goes from each, where it came from, and which ids match nothing. */
export async function countRows(run: ErasureRun, { store, warehouse }: Platform, rules: TableRule[]): Promise<void> {
  const { stats, settings } = run;
  const erasing = await erasingFor(run, 'count');
  const paths = new Set<string | null>();
  const found: Sql[] = [];
  for (const { table, mark } of rules) {
    if (!mark) continue;
    noteErased(run, 'old files', fullName(table), (await warehouse.filesBeyond(table, [])).length);
    const stored = await erasing.rowsOf(table);
    noteErased(run, 'rows', fullName(table), 0);
    if (!stored) continue;

    const path = stored.columns.some(({ name }) => name === ORIGIN.name) ? pathOfRow : cast(null, 'text');
    const hits = await warehouse.materialized(
      sql`
        SELECT millrace_id, millrace_is_blanked, ${path} AS path
        FROM (${await mark(stored, erasing)}) AS marked
        WHERE millrace_id IS NOT NULL OR millrace_is_blanked`,
      HITS,
    );
    const groups = await warehouse.select(sql`
      SELECT path, count(*) FILTER (WHERE millrace_is_blanked) AS blanked, count(*) AS total
      FROM (${hits}) AS hits
      GROUP BY path`);
    for (const { path = null, blanked, total } of groups) {
      noteErased(run, 'rows', fullName(table), Number(total) - Number(blanked));
      if (Number(blanked) > 0) noteErased(run, 'blanked rows', fullName(table), Number(blanked));
      paths.add(path);
    }
    found.push(sql`id NOT IN (SELECT millrace_id FROM (${hits}) AS hits WHERE millrace_id IS NOT NULL)`);
  }

  const unmatched = await warehouse.select(sql`
    SELECT ordinal FROM ${await run.staged(IDS)} AS erased_ids WHERE ${join([true, ...found], sql` AND `)}`);
  stats.unmatched = unmatched.map(({ ordinal }) => Number(ordinal)).sort((a, b) => a - b);
  if (paths.size > 0)
    await noteInputs(
      run,
      store,
      [...paths].flatMap((path) => path ?? []),
    );
  for (const table of settings.unlisted[`${settings.subject}`] ?? []) noteOutOfReach(run, 'table', table);
  noteOutOfReach(run, 'exports', 'any export, backup or copy that was made before');
}

/** If no row says which path gave it, any input of the scope may have. */
async function noteInputs(run: ErasureRun, store: ObjectStore, paths: string[]): Promise<void> {
  const { job, scope } = run.settings;
  const sets = await readRunIds(run, [(await run.work.resultOf(START)).copy]);
  for (const path of paths.sort()) noteOutOfReach(run, 'input', maskIds(path.replace(/^import /, ''), sets));
  if (paths.length > 0) return;

  const inputs = await recordsOfScope(store, job, scope, ({ inputs }) => inputs.map(({ file }) => file));
  const all = [...new Set(inputs.flat())];
  for (const file of all.slice(0, MAX_POSSIBLE_INPUTS)) noteOutOfReach(run, 'possible input', maskIds(file, sets));
  if (all.length > MAX_POSSIBLE_INPUTS)
    noteOutOfReach(run, 'possible input', `${counted(all.length - MAX_POSSIBLE_INPUTS, 'older file')} of ${scope}`);
}
