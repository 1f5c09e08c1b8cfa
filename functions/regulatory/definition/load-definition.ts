import { dirname, resolve } from 'node:path';
import { analyzeQuery } from '../../../layers/job/index.ts';
import { columnsReadBy } from '../../../layers/job/steps.ts';
import {
  ConfigurationError,
  messageOf,
  parseSettings,
  placeIn,
  Refusal,
  readSettingsFile,
  readTextFile,
  tableNamed,
} from '../../../layers/options/index.ts';
import type { DefinedColumn, DefinedTable, Definition, Report } from '../settings.ts';
import { WrittenDefinition } from './format.ts';
import { checkDistinct, tablesIn } from './tables.ts';

/** Reads and checks a definition and its queries. Every mistake is reported with its file and its place there. */
export async function loadDefinition(file: string, ansi = false): Promise<Definition> {
  const place = placeIn(file);
  const written = await parseSettings(WrittenDefinition, await readSettingsFile(file), place);
  let tables = tablesIn(written, place);

  const warnings = written.warnings.map(({ table: wanted, expect, message }, n) => {
    const table = tableNamed(wanted, tables, place(`warnings.${n}.table`));
    refusing(place(`warnings.${n}.expect`), () => columnsReadBy(expect, table.columns));
    return { table: table.name, expect, message };
  });

  checkDistinct(Object.keys(written.reports), place('reports'));
  const reportNames = Object.keys(written.reports).map((name) => ({ name }));
  const mayBeEmpty = written.mayBeEmpty.map((name, n) => tableNamed(name, reportNames, place(`mayBeEmpty.${n}`)).name);
  const reports: Report[] = [];
  for (const [name, path] of Object.entries(written.reports)) {
    const queryFile = resolve(dirname(file), path);
    // Git may check a file out with other line ends, which must not count as a change.
    const query = (await readTextFile(queryFile)).replaceAll('\r\n', '\n');
    refusing(queryFile, () => {
      const { columns, reads } = analyzeQuery(query, tables, ansi);
      reports.push({
        name: name.toLowerCase(),
        query,
        columns,
        ...(ansi && { ansi }),
        ...(mayBeEmpty.includes(name) && { mayBeEmpty: true }),
      });
      tables = tables.map((table, n) => using(table, reads[n] ?? [], 'staged'));
    });
  }
  return withConditions({ tables, warnings, reports }, warnings);
}

/** The definition, in which the columns that these conditions read are no longer only measured. */
export function withConditions(definition: Definition, conditions: { table: string; expect: string }[]): Definition {
  const tables = definition.tables.map((table) => {
    const own = conditions.filter((condition) => condition.table === table.name);
    return using(
      table,
      own.flatMap(({ expect }) => columnsReadBy(expect, table.columns)),
      'checked',
    );
  });
  return { ...definition, tables };
}

function using(table: DefinedTable, read: string[], use: DefinedColumn['use']): DefinedTable {
  const isRead = (column: DefinedColumn) => column.use !== 'staged' && read.includes(column.name);
  return { ...table, columns: table.columns.map((column) => (isRead(column) ? { ...column, use } : column)) };
}

function refusing(place: string, work: () => void): void {
  try {
    work();
  } catch (cause) {
    throw cause instanceof Refusal ? new ConfigurationError(`${place}: ${messageOf(cause)}`, { cause }) : cause;
  }
}
