import { join, type Sql, sql } from '../../sql/index.ts';

/*
 * JSON as joined texts, for DuckDB: that is much quicker than nested structs. However deep it is, it comes out as a
 * single concat, so that an event is copied once. A NULL is left out, as Spark leaves it out.
 */

/** A fixed text that is there if all its conditions hold, or a value that is NULL whenever it is not there. */
type Piece = { text: string; when: Sql[] } | Sql;

/** A text that is NULL unless `when` holds. Without `when`, it never is. */
interface Joined extends Sql {
  pieces: Piece[];
  when?: Sql;
}

const isJoined = (json: Sql): json is Joined => 'pieces' in json;
const isFixed = (piece: Piece | undefined) => piece !== undefined && 'text' in piece;
const both = (conditions: Sql[]) => join(conditions, sql` AND `);

function piecesOf(given: (Sql | string)[], when: Sql[]): Piece[] {
  return given
    .flatMap((each): Piece[] =>
      typeof each === 'string' ? [{ text: each, when: [] }] : isJoined(each) ? each.pieces : [each],
    )
    .map((piece) => (isFixed(piece) ? { ...piece, when: [...new Set([...when, ...piece.when])] } : piece));
}

function concatenated(pieces: Piece[]): Sql {
  const merged: Piece[] = [];
  for (const piece of pieces) {
    if (isFixed(piece) && piece.text === '') continue;
    const last = merged.at(-1);
    const isAlike = isFixed(piece) && isFixed(last) && last.when.length === piece.when.length;
    if (isAlike && last.when.every((condition) => piece.when.includes(condition)))
      merged[merged.length - 1] = { ...last, text: last.text + piece.text };
    else merged.push(piece);
  }
  const values = merged.map((piece) => {
    if (!isFixed(piece)) return piece;
    return piece.when.length > 0 ? sql`CASE WHEN ${both(piece.when)} THEN ${piece.text} END` : piece.text;
  });
  return sql`concat(${join(values)})`;
}

export function joined(...given: (Sql | string)[]): Joined {
  const pieces = piecesOf(given, []);
  return { ...concatenated(pieces), pieces };
}

/** NULL unless the condition holds. Every value among the given must be NULL then too. */
export function onlyIf(when: Sql, ...given: (Sql | string)[]): Joined {
  return { ...sql`CASE WHEN ${when} THEN ${joined(...given)} END`, pieces: piecesOf(given, [when]), when };
}

/** Nothing, if the JSON is NULL. */
export function around(before: string, json: Sql, after = ''): Sql {
  if (!isJoined(json)) return after ? sql`(${before} || ${json} || ${after})` : sql`(${before} || ${json})`;
  return json.when ? onlyIf(json.when, before, json, after) : joined(before, json, after);
}

export const jsonText = (text: Sql) => onlyIf(sql`${text} IS NOT NULL`, sql`CAST(to_json(${text}) AS varchar)`);

export const member = (key: string, json: Sql) => around(`"${key}":`, json);

/** With a comma before each item that is there and follows another. */
function listed(items: Sql[]): Sql {
  const [first, ...rest] = items;
  if (first && isJoined(first) && !first.when) return joined(first, ...rest.map((item) => around(',', item)));
  const conditions = items.map((item) => (isJoined(item) ? (item.when ?? sql`true`) : sql`${item} IS NOT NULL`));
  const separated = items.flatMap((item, n) => {
    const follows = sql`${conditions[n] ?? true} AND (${join(conditions.slice(0, n), sql` OR `)})`;
    return n === 0 ? [item] : [onlyIf(follows, ','), item];
  });
  return joined(...separated);
}

export const jsonObject = (members: Sql[]) => joined('{', listed(members), '}');

export const jsonArray = (items: Sql[]) => joined('[', listed(items), ']');
