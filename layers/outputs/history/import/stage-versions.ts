import { toExact } from '../../../core/tables/exact-timestamps.ts';
import type { Table } from '../../../core/tables/table.ts';
import type { Run } from '../../../core/workflow/run.ts';
import type { Chunk } from '../../../intake/chunk.ts';
import { readTable } from '../../../intake/read/read-table.ts';
import { type SourceColumn, type TableSource, withDerived } from '../../../intake/source.ts';
import type { Staging } from '../../../intake/steps/job-input.ts';
import { oldTable } from '../../../intake/steps/plan-import.ts';
import { stagedName } from '../../../queries/query.ts';
import { aliased, cast, columns, join, name, type ScalarType, type Sql, sql } from '../../../sql/index.ts';
import { stagedEvents } from '../change-events.ts';
import type { FlatColumn, FlatDefinition, HistorySettings, Role } from '../definition.ts';
import { sequenceOf } from '../definition.ts';
import { IMPORTED, inLog } from '../tables.ts';

/** The sequence of a type 1 row that does not say when it was written. Every event comes after it. */
const EARLIEST: Partial<Record<ScalarType, string>> = {
  timestamp: '0001-01-01',
  date: '0001-01-01',
  int: String(-(2 ** 31)),
  bigint: String(-(2n ** 63n)),
};

/** The staged names of the columns that have these roles. */
export function stagedIn({ columns }: FlatDefinition, ...roles: Role[]): string[] {
  return columns.flatMap(({ role }, n) => (roles.includes(role) ? stagedName(n) : []));
}

/** A tie-breaker would let an imported version win a tie, and a version starts at `__start_at`. */
function isRead({ name, role }: FlatColumn, { scdType, tieBreakers = [] }: FlatDefinition): boolean {
  return !tieBreakers.includes(name) && (role !== 'sequence' || scdType === 1);
}

export const oldHistory = oldTable<HistorySettings>(({ definition }) => {
  const read = definition.columns.flatMap((column, n): SourceColumn[] => {
    const { name, type, role } = column;
    const isKey = role === 'key';
    const optional = role === 'logged' || role === 'sequence';
    return isRead(column, definition) ? [{ name, type, alias: `read_${n}`, isKey, notNull: isKey, optional }] : [];
  });
  const ignored = definition.columns.filter((column) => !isRead(column, definition)).map(({ name }) => name);
  if (definition.scdType === 1) return { columns: read, ignored };

  const { type, name: sequence } = sequenceOf(definition);
  const period: SourceColumn[] = [
    { name: '__start_at', type, alias: 'read_start', notNull: true },
    { name: '__end_at', type, alias: 'read_end' },
  ];
  if (!definition.tieBreakers) return { columns: [...read, ...period], ignored };
  // Databricks keeps a compound sequence as a struct.
  const source: TableSource = { kind: 'table', name: '', columns: read };
  const ofStructs = period.map((column) => ({ ...column, from: [`${column.name}.${sequence}`, column.name] }));
  return { ...withDerived(source, ofStructs), ignored };
});

/** Each version is staged as the event that starts it, with its end and with hashes of its values. */
export function stagedVersions({ definition }: HistorySettings): Table {
  const { type } = inLog(sequenceOf(definition));
  return stagedEvents(definition, columns({ millrace_end: type, tracked_hash: 'text', row_hash: 'text' }));
}

export async function stageVersions(run: Run<HistorySettings>, chunk: Chunk): Promise<Staging> {
  const { definition } = run.settings;
  const sequence = sequenceOf(definition);
  const hasPeriod = definition.scdType === 2;

  function valueIn(column: FlatColumn, n: number): Sql {
    const read = isRead(column, definition) ? name(`read_${n}`) : cast(null, column.type);
    if (column !== sequence) return read;
    return hasPeriod ? sql`read_start` : sql`coalesce(${read}, ${cast(EARLIEST[column.type] ?? null, column.type)})`;
  }
  const values = definition.columns.map((column, n): [string, Sql] => [
    stagedName(n),
    toExact(column, valueIn(column, n)),
  ]);
  const hashOf = (...roles: Role[]) =>
    sql`CAST(hash(${join([0, ...stagedIn(definition, ...roles).map((column) => name(column))])}) AS varchar)`;
  const isEmpty = hasPeriod ? sql`read_end <= read_start` : false;

  return {
    into: stagedVersions(run.settings),
    rows: sql`
      WITH versions AS (
        SELECT record_no, part_no, line_no, clues, remarks, ${aliased(values)},
          ${toExact(sequence, hasPeriod ? sql`read_end` : cast(null, sequence.type))} AS millrace_end,
          coalesce(reject_reason, CASE WHEN ${isEmpty} THEN 'The version does not end after its start' END) AS fault
        FROM (${await readTable(run, chunk, oldHistory.source(run.settings, run.request))})
      )
      SELECT *, fault AS reject_reason, ${IMPORTED} AS millrace_source, false AS millrace_deletes,
        
        ${hashOf('tracked')} AS tracked_hash,
        ${hashOf('tracked', 'untracked')} AS row_hash
      FROM versions`,
  };
}
