import { ConfigurationError, type Place, scalarType, suggestion, tableNamed } from '../../../layers/options/index.ts';
import { digitsOf, isDecimalType, type ScalarType } from '../../../layers/sql/index.ts';
import type { DefinedColumn, DefinedTable } from '../settings.ts';
import type { WrittenDefinition } from './format.ts';

export function checkDistinct(names: string[], place: string): void {
  const lower = names.map((name) => name.toLowerCase());
  const twice = names.find((name, n) => lower.indexOf(name.toLowerCase()) !== n);
  if (twice) throw new ConfigurationError(`${place}: ${twice} is there twice. Letter case makes no difference.`);
}

const isWhole = (type: ScalarType) =>
  type === 'int' || type === 'bigint' || (isDecimalType(type) && digitsOf(type)[1] === 0);

/** Each column's `use` is what the table itself needs of it. */
export function tablesIn(written: WrittenDefinition, place: Place): DefinedTable[] {
  checkDistinct(Object.keys(written.tables), place('tables'));
  const names = Object.keys(written.tables).map((name) => ({ name }));
  const tables = Object.entries(written.tables).map(([name, table]): DefinedTable => {
    const at: Place = (key) => place(`tables.${name}.${key}`);
    const declared = Object.keys(table.columns);
    checkDistinct(declared, at('columns'));
    const columnNamed = (key: string) => (wanted: string) => {
      const found = declared.find((column) => column.toLowerCase() === wanted.toLowerCase());
      if (found) return found;
      throw new ConfigurationError(`${at(key)}: ${name} has no column ${wanted}${suggestion(wanted, declared) || '.'}`);
    };

    const key = [...new Set([table.key].flat().map(columnNamed('key')))];
    const notNull = [...key, ...table.notNull.map(columnNamed('notNull'))];
    const optional = table.optional.map(columnNamed('optional'));
    const both = optional.find((column) => notNull.includes(column));
    if (both) throw new ConfigurationError(`${at('optional')}: ${both} is never null, so it cannot be absent.`);
    const references = Object.entries(table.references).map(([column, given]) => {
      const { table: other, onFailure } = typeof given === 'string' ? { table: given, onFailure: 'fail' } : given;
      return {
        column: columnNamed('references')(column),
        table: tableNamed(other, names, at(`references.${column}`)).name,
        ...(onFailure === 'warn' && { onlyWarns: true }),
      };
    });

    const joined = [...key, ...references.map(({ column }) => column)];
    const columns = Object.entries(table.columns).map(
      ([column, type]): DefinedColumn => ({
        name: column,
        type: scalarType(type, at(`columns.${column}`)),
        use: joined.includes(column) ? 'staged' : notNull.includes(column) ? 'checked' : 'measured',
        ...(notNull.includes(column) && { notNull: true }),
        ...(optional.includes(column) && { optional: true }),
      }),
    );
    return { name, key, columns, references };
  });
  for (const table of tables) checkReferences(table, tables, place);
  return tables;
}

function checkReferences(table: DefinedTable, tables: DefinedTable[], place: Place): void {
  const typeIn = ({ columns }: DefinedTable, column?: string) =>
    columns.find(({ name }) => name === column)?.type ?? 'text';
  for (const { column, table: name } of table.references) {
    const at = place(`tables.${table.name}.references.${column}`);
    const other = tableNamed(name, tables, at);
    if (other.key.length > 1) throw new ConfigurationError(`${at}: The key of ${name} has several columns.`);
    const types = [typeIn(table, column), typeIn(other, other.key[0])];
    if (types[0] !== types[1] && !types.every(isWhole))
      throw new ConfigurationError(`${at}: ${column} must have the type of ${name}.${other.key[0]}.`);
  }
}
