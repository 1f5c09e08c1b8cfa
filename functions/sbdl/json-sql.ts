import { join, type Sql, sql } from '../../layers/sql/sql.ts';

/*
 * JSON as joined texts, for DuckDB: that is much quicker than nested structs. A NULL is left out, as Spark leaves it
 * out.
 */

/** A text that is never NULL. */
interface Joined extends Sql {
  pieces: Piece[];
}

type Piece = Sql | string;

const isJoined = (piece: Piece): piece is Joined => typeof piece !== 'string' && 'pieces' in piece;

/** One that holds others is still a single concat, so an event is copied once and not once for each level. */
export function joined(...given: Piece[]): Joined {
  const pieces: Piece[] = [];
  for (const piece of given.flatMap((each) => (isJoined(each) ? each.pieces : each))) {
    const last = pieces.at(-1);
    if (typeof piece === 'string' && typeof last === 'string') pieces[pieces.length - 1] = last + piece;
    else pieces.push(piece);
  }
  return { ...sql`concat(${join(pieces)})`, pieces };
}

/** Nothing, if the JSON is NULL. */
export function after(prefix: string, json: Sql): Sql {
  return isJoined(json) ? joined(prefix, json) : sql`(${prefix} || ${json})`;
}

export const jsonText = (text: Sql) => sql`CAST(to_json(${text}) AS varchar)`;

export const member = (key: string, json: Sql) => after(`"${key}":`, json);

function listed(items: Sql[]): Sql {
  const [first, ...rest] = items;
  if (first && isJoined(first)) return joined(first, ...rest.map((item) => after(',', item)));
  return sql`concat_ws(',', ${join(items)})`;
}

export const jsonObject = (members: Sql[]) => joined('{', listed(members), '}');

export const jsonArray = (items: Sql[]) => joined('[', listed(items), ']');
