import { openLocalRuntime } from '../adapters/local/local-runtime.ts';
import { ConfigurationError } from '../base/errors.ts';
import { withTemporaryFolder } from '../base/temporary-folder.ts';
import { ORIGIN } from '../core/tables/origin.ts';
import { describe } from '../duckdb/describe.ts';
import type { Engine } from '../duckdb/engine.ts';
import type { Reader } from '../duckdb/reader.ts';
import { Scratch } from '../duckdb/scratch.ts';
import type { IntakeSettings } from '../intake/source.ts';
import { readingSettingsOf } from '../intake/steps/snapshots.ts';
import { type Column, cast, conformed, name, type Sql, sql } from '../sql/index.ts';
import { columnsNamed, pairColumns } from './column-names.ts';
import { comparable } from './comparable.ts';
import { type Compared, type Differences, findDifferences } from './differences.ts';
import { type OldOutput, type Side, withOldOutput } from './old-output.ts';

/** Our table's rows, for the reader. */
type ReadTable = (reader: Reader, table: string) => Promise<Sql>;

/** What to compare. Without a `key`, whole rows are paired. */
export interface CompareRequest extends IntakeSettings {
  table: string;
  path: string;
  key: string[];
  ignore: string[];
}

/** What was found. */
export interface Comparison extends Differences {
  key: string[];
  columnsOnlyIn: { table: string[]; old: string[] };
  isEqual: boolean;
  warnings: string[];
}

export function compare(readTable: ReadTable, request: CompareRequest): Promise<Comparison> {
  return withTemporaryFolder(async (home) => {
    const runtime = await openLocalRuntime({ home, outputFolder: home, secrets: { read: async () => undefined } });
    const { engine } = runtime;
    try {
      const scratch = new Scratch(runtime.scratchFolder);
      const stored = sql`FROM ${await readTable({ engine, scratch }, request.table)}`;
      const columns = await describe(engine, stored);
      const ours = withoutOrigin({ rows: sql`(${conformed(stored, columns)})`, columns });
      const key = keyOf(ours, request);
      const settings = { ...readingSettingsOf(request), comparedWith: ours.columns.map(({ name }) => name) };
      const [found, warnings] = await withOldOutput(runtime, request, settings, (theirs) =>
        compareSides(engine, ours, withoutOrigin(theirs), { ...request, key }),
      );
      return { ...found, warnings: [...warnings, ...found.warnings] };
    } finally {
      await runtime.close();
    }
  });
}

function keyOf({ columns }: Side, { key, table }: CompareRequest): string[] {
  return key.map((column) => {
    const [found] = columnsNamed(columns, column);
    if (found) return found.name;
    const names = columns.map(({ name }) => name).join(', ');
    throw new ConfigurationError(`--key names ${column}, which ${table} does not have. It has ${names}.`);
  });
}

async function compareSides(
  engine: Engine,
  ours: Side,
  theirs: OldOutput,
  request: CompareRequest,
): Promise<Comparison> {
  const { table, path, key, dateOrder, century, decimalMark } = request;
  const pairs = pairColumns(ours.columns, theirs.columns);
  const all = [...ours.columns, ...theirs.columns];
  const ignored = request.ignore.flatMap((column) => columnsNamed(all, column));
  const isWanted = (column: Column) => !ignored.includes(column);
  const usualMark = theirs.hasSemicolons ? 'comma' : 'point';
  const conventions = { dateOrder, century, decimalMark: decimalMark === 'auto' ? usualMark : decimalMark } as const;

  const compared = ours.columns.filter(isWanted).flatMap((own): Compared[] => {
    const other = pairs.get(own);
    if (!other || !isWanted(other)) return [];
    const [ourForm, theirForm] = comparable(own.type, other.type, conventions);
    const value = name(own.name);
    const types = [own.type, other.type];
    const digest = (form: Sql) =>
      types.some((type) => typeof type !== 'string') || own.type === 'text' ? shortened(form) : form;
    return [
      {
        name: own.name,
        isKey: key.includes(own.name),
        table: {
          value,
          digest: digest(ourForm(theirs.isCsv && own.type === 'text' ? sql`nullif(${value}, '')` : value)),
        },
        old: { value: name(other.name), digest: digest(theirForm(name(other.name))) },
      },
    ];
  });
  const theirNames = theirs.columns.map(({ name }) => name).join(', ');
  const lost = key.find((column) => !compared.some(({ name }) => name === column));
  if (lost) {
    const why = [...pairs.keys()].some(({ name }) => name === lost)
      ? 'which --ignore names too. Take it out of one.'
      : `which ${path} does not have. It has ${theirNames}.`;
    throw new ConfigurationError(`--key names ${lost}, ${why}`);
  }
  if (compared.length === 0)
    throw new ConfigurationError(
      `${table} and ${path} have no column left in common. The latter has ${theirNames || 'none'}.`,
    );

  const differences = await findDifferences(engine, { table: ours.rows, old: theirs.rows }, compared);
  const paired = new Set([...pairs].flat());
  const onlyIn = (side: Column[]) =>
    side.filter((column) => isWanted(column) && !paired.has(column)).map(({ name }) => name);
  const columnsOnlyIn = { table: onlyIn(ours.columns), old: onlyIn(theirs.columns) };
  const counts = [
    differences.changed,
    differences.onlyIn.table.count,
    differences.onlyIn.old.count,
    columnsOnlyIn.table.length,
    columnsOnlyIn.old.length,
  ];
  const unknown = request.ignore.filter((column) => columnsNamed(all, column).length === 0);
  return {
    ...differences,
    key,
    columnsOnlyIn,
    isEqual: counts.every((count) => count === 0),
    warnings: unknown.map((column) => `--ignore names ${column}, which neither side has.`),
  };
}

/** Where a row came from is no part of its value. The other side has the column too if it is an export of ours. */
function withoutOrigin<Either extends Side>(side: Either): Either {
  return { ...side, columns: side.columns.filter(({ name }) => name !== ORIGIN.name) };
}

/** So that memory does not grow with the width of the rows. */
function shortened(value: Sql): Sql {
  const text = cast(value, 'text');
  return sql`CASE WHEN strlen(${text}) > 64 THEN sha256(${text}) || '+' ELSE ${text} END`;
}
