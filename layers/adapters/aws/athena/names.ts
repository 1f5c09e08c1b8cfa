import type { Column } from '../../../sql/index.ts';

/** Says which name of a column or a nested field Athena would not take, if there is one. */
export function oddNameIn(columns: Column[]): string | undefined {
  const odd = namesIn(columns).find((name) => !/^\w{1,255}$/.test(name));
  return odd === undefined ? odd : `Athena takes only letters, digits and _ in a name, so give ${odd} an alias.`;
}

function namesIn(columns: Column[]): string[] {
  const inside = (type: Column['type']): string[] => {
    if (typeof type === 'string') return [];
    return type.kind === 'struct'
      ? namesIn(type.fields)
      : type.kind === 'array'
        ? inside(type.element)
        : [type.key, type.value].flatMap(inside);
  };
  return columns.flatMap((column) => [column.name, ...inside(column.type)]);
}
