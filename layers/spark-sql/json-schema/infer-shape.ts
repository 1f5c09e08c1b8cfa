import { InputError, messageOf } from '../../base/errors.ts';
import { MAX_JSON_DEPTH, MAX_JSON_FIELDS } from '../../base/limits.ts';
import type { Engine } from '../../duckdb/engine.ts';
import { type Sql, sql } from '../../sql/index.ts';
import { arrayOf, decimal, type Type } from '../types.ts';
import { closerLook, type Path, type Structure } from './closer-look.ts';
import { losesKind, mergeShapes, structShape, tooManyFields } from './shape.ts';

/** `isMixed` says that a string of the shape stands for values of other kinds too. */
export interface Inferred {
  shape: Type;
  isMixed: boolean;
}

/** Some record is nested deeper than the limit. */
export class TooDeep extends InputError {
  constructor() {
    super(`A JSON record is nested over ${MAX_JSON_DEPTH} deep, which is the limit.`);
  }
}

const RECORDS_PER_BATCH = 32;
const EMPTY_STRING = String.raw`([^\\])""(\s*[^:\s])`;
const NUMBERS = ['BIGINT', 'UBIGINT', 'HUGEINT', 'UHUGEINT', 'DOUBLE'];
const SIMPLE: Record<string, Type> = { NULL: 'void', BOOLEAN: 'boolean', VARCHAR: 'string', DOUBLE: 'double' };

/**
 * The shape that Spark infers from all of these records, which have the columns `record_no` and `json`. DuckDB does the
 * reading. Where its structures say less than Spark needs, the values at that place are looked at again.
 */
export async function inferShape(engine: Engine, records: Sql): Promise<Inferred> {
  // Spark takes an empty string for a null here. Twice, because a match uses up the comma before the next.
  const blanked = (text: Sql) => sql`regexp_replace(${text}, ${EMPTY_STRING}, '\\1null\\2', 'g')`;
  const texts = sql`
    SELECT record_no, CASE WHEN contains(json, '""') THEN ${blanked(blanked(sql`json`))} ELSE json END AS json
    FROM (${records})`;
  const batches = await engine
    .rows(sql`
    SELECT DISTINCT json_structure('[' || batch || ']') AS structure,
      regexp_matches(batch, '[^\\d."]\\d{19}') AS has_long_number
    FROM (SELECT string_agg(json, ',') AS batch FROM (${texts}) GROUP BY record_no // ${RECORDS_PER_BATCH})`)
    // DuckDB's own limit is a little above ours.
    .catch((error) => Promise.reject(/maximum recursion depth/.test(messageOf(error)) ? new TooDeep() : error));
  const hasLongNumber = batches.some((batch) => batch.has_long_number === 'true');

  const found: Structure[] = batches.flatMap(({ structure }) => JSON.parse(`${structure}`));
  const findingsAt = closerLook(engine, texts, found, ['JSON', ...(hasLongNumber ? NUMBERS : [])]);

  /** An integer past 64 bits is a decimal for Spark, and a double or an unsigned integer for DuckDB. */
  async function numberAt(path: Path): Promise<Type> {
    const { hasDouble, hasLong, digits } = await findingsAt(path);
    if (hasDouble) return 'double';
    return digits ? mergeShapes(decimal(digits, 0), hasLong ? 'bigint' : 'void') : 'bigint';
  }

  let fieldCount = 0;
  let isMixed = false;
  async function shapeOf(structures: Structure[], path: Path): Promise<Type> {
    if (path.length > MAX_JSON_DEPTH) throw new TooDeep();
    const names = [...new Set(structures.filter((structure) => typeof structure === 'string'))];
    const arrays = structures.filter((structure) => Array.isArray(structure));
    const objects = structures.flatMap((structure) =>
      typeof structure === 'object' && !Array.isArray(structure) ? [structure] : [],
    );
    const shapes = names.filter((name) => name !== 'JSON').map((name) => SIMPLE[name] ?? 'bigint');

    // JSON stands both for a conflict and for an empty object.
    if (names.includes('JSON')) {
      shapes.push(structShape([]));
      if ((await findingsAt(path)).hasNonObject) {
        isMixed = true;
        return 'string';
      }
    }
    if (arrays.length > 0) shapes.push(arrayOf(await shapeOf(arrays.flat(), [...path, null])));
    if (objects.length > 0) {
      const members = new Map<string, Structure[]>();
      for (const [key, member] of objects.flatMap((object) => Object.entries(object))) {
        if (!members.get(key)?.push(member)) members.set(key, [member]);
      }
      fieldCount += members.size;
      if (fieldCount > MAX_JSON_FIELDS) throw tooManyFields();
      const fields = [];
      for (const [name, own] of members) fields.push({ name, type: await shapeOf(own, [...path, name]) });
      shapes.push(structShape(fields));
    }
    const shape = shapes.reduce(mergeShapes, 'void');
    isMixed ||= shapes.some((each) => losesKind(each, shape));
    return hasLongNumber && (shape === 'bigint' || shape === 'double') ? numberAt(path) : shape;
  }

  const shape = await shapeOf(found, []);
  return { shape, isMixed };
}
