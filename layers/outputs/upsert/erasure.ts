import { listedRule, removing, type TableRule } from '../../core/erasure/rules.ts';
import { type Listed, listedColumnOf } from '../../core/erasure/subjects.ts';
import { fullName, type Table } from '../../core/tables/table.ts';
import { aliased, cast, join, name, sameKey, sql } from '../../sql/index.ts';

/** A side table notes something of a key. That note goes if the key has the id, or if all the key's rows go. */
export function upsertRules(table: Table, key: string[], sides: Table[], listed: Listed): TableRule[] {
  const [own] = listedRule(table, listed);
  if (!own) return [];
  const sideKey = key.map((_, n) => `key_${n}`);
  const inKey = sideKey[key.indexOf(`${listedColumnOf(listed, fullName(table))}`)];

  const mark: TableRule['mark'] = async (notes, erasing) => {
    if (inKey) return removing(notes, erasing.match(name(inKey)));
    const stored = await erasing.rowsOf(table);
    if (!stored) return removing(notes, cast(null, 'text'));
    const emptied = sql`
      SELECT ${aliased(key.map((column, n) => [`key_${n}`, cast(name(column), 'text')]))},
        min(millrace_id) AS millrace_id
      FROM (${await own.mark(stored, erasing)}) AS marked
      GROUP BY ${join(key.map((column) => name(column)))}
      HAVING count(millrace_id) = count(*)`;
    return sql`
      SELECT notes.*, millrace_id, false AS millrace_is_blanked
      FROM (${notes.rows}) AS notes
      LEFT JOIN (${emptied}) AS emptied ON ${sameKey(sideKey, 'emptied', 'notes')}`;
  };
  return [...sides.map((side) => ({ table: side, mark })), own];
}
