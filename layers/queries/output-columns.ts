import { columnTypeOf } from '../spark-sql/column-types.ts';
import { explained, Refusal } from '../spark-sql/refusal.ts';
import type { Translation } from '../spark-sql/translate.ts';
import { isInterval, readable, type Type, typesIn } from '../spark-sql/types.ts';
import type { Column, ColumnType } from '../sql/index.ts';

export function storedType(type: Type, column: string): ColumnType {
  if (typesIn(readable(type)).some((inner) => inner === 'interval' || isInterval(inner)))
    throw new Refusal(`The column ${column} is an interval, which a table cannot hold. Cast it to a number.`);
  return columnTypeOf(type);
}

/** The columns of the table that holds a query's result. Throws a `Refusal` if no table can. */
export function columnsOfQuery(query: string, outputs: Translation['columns']): Column[] {
  const columns = outputs.map(({ name, type, refusal, unnamedAt }) => {
    if (refusal) throw new Refusal(refusal);
    if (unnamedAt !== undefined) {
      explained(query, () => {
        throw new Refusal('This expression needs an alias, to name its column', unnamedAt);
      });
    }
    return { name: name.toLowerCase(), type: storedType(type, name.toLowerCase()) };
  });
  const names = columns.map(({ name }) => name);
  const twice = names.find((name, n) => names.indexOf(name) !== n);
  if (twice !== undefined) throw new Refusal(`It gives two columns named ${twice}. Give one an alias.`);
  return columns;
}
