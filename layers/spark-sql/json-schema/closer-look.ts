import { MAX_JSON_DEPTH } from '../../base/limits.ts';
import type { Engine, Row } from '../../duckdb/engine.ts';
import { join, type Sql, sql } from '../../sql/index.ts';
import { pointerTo } from '../json-pointer.ts';

/** What DuckDB's json_structure gives: a type's name, or an array or object of those. */
export type Structure = string | Structure[] | { [key: string]: Structure };

/** Keys, and null for every element of an array. */
export type Path = (string | null)[];

/** What the values at one place show, beyond their structure. */
export interface Findings {
  hasNonObject: boolean;
  hasDouble: boolean;
  hasLong: boolean;
  /** Those of the longest integer past 64 bits. */
  digits?: number;
}

/** The places that lie below the same arrays, as pointers from an element of the last of those. */
interface Group {
  arrays: Path;
  pointers: Set<string>;
  rows?: Promise<Map<string, Row>>;
}

const pointerOf = (keys: Path) => keys.map((key) => pointerTo(`${key}`)).join('');

/**
 * Looks again at the values of the places whose structure is one of the `doubtful` names. A group of places takes one
 * pass over the records, so that time does not grow with the square of their width.
 */
export function closerLook(engine: Engine, records: Sql, structures: Structure[], doubtful: string[]) {
  const groups = new Map<string, Group>();
  function placeOf(path: Path): { group: Group; pointer: string } {
    const arrays = path.slice(0, path.lastIndexOf(null) + 1);
    const group = groups.get(JSON.stringify(arrays)) ?? { arrays, pointers: new Set() };
    groups.set(JSON.stringify(arrays), group);
    return { group, pointer: pointerOf(path.slice(arrays.length)) };
  }
  function note(structure: Structure, path: Path): void {
    if (path.length > MAX_JSON_DEPTH) return;
    if (Array.isArray(structure)) for (const element of structure) note(element, [...path, null]);
    else if (typeof structure === 'object')
      for (const [key, member] of Object.entries(structure)) note(member, [...path, key]);
    else if (doubtful.includes(structure)) {
      const { group, pointer } = placeOf(path);
      group.pointers.add(pointer);
    }
  }
  for (const structure of structures) note(structure, []);

  return async (path: Path): Promise<Findings> => {
    const { group, pointer } = placeOf(path);
    group.rows ??= lookAt(engine, records, group);
    const row = (await group.rows).get(pointer);
    return {
      hasNonObject: row?.has_non_object === 'true',
      hasDouble: row?.has_double === 'true',
      hasLong: row?.has_long === 'true',
      digits: row?.digits ? Number(row.digits) : undefined,
    };
  };
}

async function lookAt(engine: Engine, records: Sql, { arrays, pointers }: Group): Promise<Map<string, Row>> {
  const elements = arrays.reduce(
    (values, key) =>
      key === null
        ? sql`SELECT unnest(json_extract(json, '$[*]')) AS json FROM (${values})`
        : sql`SELECT json_extract(json, ${pointerTo(key)}) AS json FROM (${values})`,
    records,
  );
  const all = sql`[${join([...pointers])}]`;
  const rows = await engine.rows(sql`
    WITH found AS (SELECT unnest(${all}) AS pointer, unnest(json_extract(json, ${all})) AS json FROM (${elements})),
    present AS (SELECT pointer, CAST(json AS varchar) AS text FROM found WHERE json_type(json) <> 'NULL')
    SELECT pointer,
      bool_or(NOT prefix(ltrim(text), '{')) AS has_non_object,
      bool_or(NOT regexp_full_match(text, '-?\\d{1,38}')) AS has_double,
      bool_or(TRY_CAST(text AS bigint) IS NOT NULL) AS has_long,
      max(length(ltrim(text, '-'))) FILTER (TRY_CAST(text AS bigint) IS NULL) AS digits
    FROM present
    GROUP BY pointer`);
  return new Map(rows.map((row) => [`${row.pointer}`, row]));
}
