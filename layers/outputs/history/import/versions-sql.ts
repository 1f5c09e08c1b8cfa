import { stagedName } from '../../../queries/query.ts';
import { aliased, cast, join, name, type Sql, sameKey, sql } from '../../../sql/index.ts';
import type { FlatDefinition } from '../definition.ts';
import { inLog } from '../tables.ts';
import { stagedIn } from './stage-versions.ts';

/* Warehouse SQL on the staged versions of an old history. A null end is an open one. */

const keyOf = (definition: FlatDefinition) => join(stagedIn(definition, 'key').map((column) => name(column)));
const startOf = (definition: FlatDefinition) => name(...stagedIn(definition, 'sequence'));

/**
 * The versions that are not accepted. Nothing says which of two that overlap is right, so both are rejected. An exact
 * copy is skipped. Few keys have either, so those are picked out first.
 */
export function outcomesOf(versions: Sql, definition: FlatDefinition): Sql {
  const key = keyOf(definition);
  const start = startOf(definition);
  const reason = definition.scdType === 2 ? 'The version overlaps another of its key' : 'Another row has this key';
  const reachesNext = sql`lead(${start}) OVER by_key < millrace_end
    OR (millrace_end IS NULL AND lead(${start}) OVER by_key IS NOT NULL)`;
  const before = sql`(
    PARTITION BY ${key}
    ORDER BY ${start}, record_no
    ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
  )`;
  return sql`
    WITH valid AS (SELECT * FROM ${versions} AS versions WHERE reject_reason IS NULL),
    glanced AS (
      SELECT ${key}, ${reachesNext} AS is_suspect
      FROM valid
      WINDOW by_key AS (PARTITION BY ${key} ORDER BY ${start})
    ),
    suspects AS (
      SELECT record_no, ${key}, ${start}, millrace_end,
        min(record_no) OVER (PARTITION BY ${key}, ${start}, millrace_end, row_hash) AS first_no
      FROM valid
      WHERE EXISTS (
        SELECT 1
        FROM glanced
        WHERE is_suspect AND ${sameKey(stagedIn(definition, 'key'), 'glanced', 'valid')}
      )
    ),
    examined AS (
      SELECT record_no,
        ${reachesNext}
          OR max(millrace_end) OVER ${before} > ${start}
          OR bool_or(millrace_end IS NULL) OVER ${before} AS is_overlapping
      FROM suspects
      WHERE record_no = first_no
      WINDOW by_key AS (PARTITION BY ${key} ORDER BY ${start}, record_no)
    )
    SELECT record_no, reject_reason
    FROM ${versions} AS versions
    WHERE reject_reason IS NOT NULL
    UNION ALL
    SELECT suspects.record_no, CASE WHEN is_overlapping THEN ${reason} END
    FROM suspects
    JOIN examined ON examined.record_no = suspects.first_no
    WHERE is_overlapping OR suspects.record_no <> suspects.first_no`;
}

/** Each version that ends, with `is_followed` if another starts there, and `merges` if that has its tracked values. */
export function endsOf(accepted: Sql, definition: FlatDefinition): Sql {
  const key = stagedIn(definition, 'key');
  return sql`
    SELECT ${join(key.map((column) => name('ended', column)))}, ended.millrace_end, ended.millrace_source,
      ended.millrace_file, later.record_no IS NOT NULL AS is_followed, later.tracked_hash = ended.tracked_hash AS merges
    FROM ${accepted} AS ended
    LEFT JOIN ${accepted} AS later
      ON ${sameKey(key, 'later', 'ended')} AND later.${startOf(definition)} = ended.millrace_end
    WHERE ended.millrace_end IS NOT NULL`;
}

/** An event at each version's start, and a delete at each end that no version follows. */
export function eventsOf(accepted: Sql, deletes: Sql, { columns }: FlatDefinition): Sql {
  const ofDelete = columns.map((column, n): [string, Sql] => {
    if (column.role === 'sequence') return [stagedName(n), sql`millrace_end`];
    return [stagedName(n), column.role === 'key' ? name(stagedName(n)) : cast(null, inLog(column).type)];
  });
  return sql`
    SELECT ${join(columns.map((_, n) => name(stagedName(n))))}, millrace_source, millrace_deletes, millrace_file
    FROM ${accepted} AS versions
    UNION ALL
    SELECT ${aliased(ofDelete)}, millrace_source, true, millrace_file
    FROM (${deletes}) AS deletes`;
}
