import { fullName, type TableName } from '../../layers/core/tables/table.ts';

/** A role's policies hold the names of about this many tables. */
const MAX_NAMED = 30;

/**
 * The names by which a policy grants some of an environment's tables. If they are too many to list, those that start
 * alike are given by one name that ends in *, which matches none of the environment's other tables.
 */
export function patternsOf(granted: TableName[], all: TableName[]): TableName[] {
  const names = new Set(granted.map(fullName));
  const others = all.map(fullName).filter((other) => !names.has(other));
  const patterns = granted.map(({ schema, name }) => {
    const starts = names.size > MAX_NAMED ? [...name].map((_, length) => name.slice(0, length)) : [];
    const own = starts.find((start) => !others.some((other) => other.startsWith(fullName({ schema, name: start }))));
    return { schema, name: own === undefined ? name : `${own}*` };
  });
  return [...new Map(patterns.map((pattern) => [fullName(pattern), pattern])).values()];
}
