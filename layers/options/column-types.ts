import { ConfigurationError, messageOf } from '../base/errors.ts';
import { suggestion } from '../base/suggestion.ts';
import { columnTypeOf } from '../spark-sql/column-types.ts';
import { Refusal } from '../spark-sql/refusal.ts';
import { parseSchema } from '../spark-sql/syntax/parse.ts';
import { CAST_TARGETS, typeNamed } from '../spark-sql/types.ts';
import type { ScalarType } from '../sql/index.ts';

/** A column's type, as a settings file spells it in Spark SQL. `place` says where, for the message. */
export function scalarType(written: string, place: string): ScalarType {
  try {
    const type = columnTypeOf(typeNamed(parseSchema(written)));
    if (typeof type === 'string' && type !== 'binary' && !/^\s*interval/i.test(written)) return type;
  } catch (cause) {
    if (!(cause instanceof Refusal)) throw cause;
    const hint = suggestion(
      written,
      [...CAST_TARGETS, 'decimal'].map((name) => name.toUpperCase()),
    );
    throw new ConfigurationError(`${place}: ${messageOf(cause)}${hint || '.'}`, { cause });
  }
  throw new ConfigurationError(`${place}: A column cannot be of the type ${written}.`);
}
