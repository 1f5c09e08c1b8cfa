import { InputError } from '../../base/errors.ts';
import { successorOf } from '../../core/state/others-tables.ts';
import { conversions } from '../../core/tables/evolution.ts';
import { fullName, type TableName } from '../../core/tables/table.ts';
import { type QueryResult, resultRows } from '../../queries/results.ts';
import { aliased, type Column, cast, name, names, noRows, type Sql, sameKey, sql, unionAll } from '../../sql/index.ts';
import type { PipelineTable } from '../pipeline.ts';
import { storedColumns } from '../table-fields.ts';
import { historyChangeOf } from './apply-changes.ts';
import { type PlannedInput, planOf, type ResultAddress } from './plan.ts';
import { resultAt } from './results.ts';
import { type PipelineRun, versionIn } from './state.ts';

/*
 * Nothing is written before the commit. So a later query reads a table as it is going to be: what stays of its stored
 * rows, and what the run has staged for it.
 */

/** Some of an input's rows: a query's staged result, or a query for the warehouse with the input's columns. */
export type RowSet = { result: QueryResult; address?: ResultAddress } | { rows: Sql };

export const inColumns = (rows: Sql, from: Column[], to: Column[]) =>
  sql`SELECT ${conversions(from, to)} FROM (${rows}) AS given`;

export const columnsOfInput = ({ fields }: PlannedInput) => storedColumns(fields.filter(({ refusal }) => !refusal));

/** For the warehouse. */
export async function rowsOfSets(run: PipelineRun, sets: RowSet[], columns: Column[]): Promise<Sql> {
  const queries = sets.map(async (set) =>
    'rows' in set
      ? sql`SELECT * FROM (${set.rows}) AS part`
      : inColumns(await resultRows(run, set.result), set.result.table.columns, columns),
  );
  return sets.length > 0 ? unionAll(await Promise.all(queries)) : sql`SELECT * FROM ${noRows(columns)} AS nothing`;
}

const stagedSets = (run: PipelineRun, addresses: ResultAddress[]) =>
  Promise.all(addresses.map(async (address) => ({ address, result: await resultAt(run, address) })));

/** None if the table has never had rows. */
async function storedRows(run: PipelineRun, table: TableName, columns: Column[]): Promise<{ rows: Sql }[]> {
  const { version = null } = (await planOf(run)).start.pinned[fullName(table)] ?? {};
  if (version === null) return [];
  const then = await run.warehouse.rowsAt(table, version);
  if (!then) throw new InputError(`Version ${version} of ${fullName(table)} has gone while the run was reading it.`);
  return [{ rows: inColumns(then.rows, then.columns, columns) }];
}

/**
 * The rows that a query of a later round reads for an input. Those of `gained` rows have been checked to be all new.
 */
export async function rowSetsOf(run: PipelineRun, input: PlannedInput): Promise<RowSet[]> {
  const plan = await planOf(run);
  const columns = columnsOfInput(input);
  if (input.kind === 'files') throw new TypeError('Files are read by their chunks.');
  if (input.kind === 'outside') return storedRows(run, input.table, columns);
  if (input.kind === 'view') return stagedSets(run, [plan.addresses[input.node] ?? []].flat());
  if (input.kind === 'glue') {
    const values = aliased(columns.map((column) => [column.name, cast(name(column.name), column.type)]));
    return [{ rows: sql`SELECT ${values} FROM ${(await run.warehouse.foreignTable(input.name)).rows}` }];
  }

  const table = tableOf(run, input.name);
  const planned = plan.tables[input.name];
  const staysStored = input.portion.rows !== 'appended' && !planned?.isAnew;
  const stored = staysStored ? await storedRows(run, table, columns) : [];
  if (!planned) return stored;
  if (table.mode !== 'history') return [...stored, ...(await stagedSets(run, planned.results))];

  const { rows, touched, key } = await historyChangeOf(run, table, planned);
  const kept = stored.flatMap((set) =>
    touched
      ? {
          rows: sql`SELECT * FROM (${set.rows}) AS stored WHERE NOT EXISTS (SELECT 1 FROM (${touched}) AS touched
            WHERE ${sameKey(key, 'touched', 'stored')})`,
        }
      : [],
  );
  return [...kept, ...(rows ? [{ rows }] : [])];
}

function tableOf({ settings }: PipelineRun, wanted: string): PipelineTable {
  const table = settings.pipeline.tables.find((each) => fullName(each) === wanted);
  if (!table) throw new TypeError(`The pipeline has no table ${wanted}.`);
  return table;
}

/** The rows that a streamed table has gained. Throws if it has also lost or changed any. */
export async function gainedRows(run: PipelineRun, input: PlannedInput): Promise<Sql> {
  const columns = columnsOfInput(input);
  const streamed = input.kind === 'outside' ? fullName(input.table) : input.kind === 'table' ? input.name : '';
  const stop = (why: string) =>
    new InputError(
      `${input.feeds} streams ${streamed}, ${why}. To make it anew from the present rows, ` +
        `run with --full-refresh ${input.feeds}.`,
      { dataset: input.feeds },
    );

  const [before, after] =
    input.kind === 'outside'
      ? await versionsOf(run, input, stop)
      : [await storedRows(run, tableOf(run, streamed), columns), await rowSetsOf(run, input)];
  const [old, present] = await Promise.all([before, after].map((sets) => rowsOfSets(run, sets, columns)));
  const less = (rows = sql``, others = sql``) => sql`
    SELECT ${names(columns)} FROM (${rows}) AS these EXCEPT ALL SELECT ${names(columns)} FROM (${others}) AS those`;
  const lost =
    before.length > 0 &&
    (await run.warehouse.select(sql`SELECT 1 AS found FROM (${less(old, present)}) AS lost LIMIT 1`));
  if (lost && lost.length > 0) throw stop('whose old rows have changed');
  return less(present, old);
}

/** Another job's table at a flow's position and now, each less some of the rows that both have. */
async function versionsOf(
  run: PipelineRun,
  input: PlannedInput & { kind: 'outside' },
  stop: (why: string) => Error,
): Promise<[RowSet[], RowSet[]]> {
  const columns = columnsOfInput(input);
  const pinned = (await planOf(run)).start.pinned[fullName(input.table)];
  const since = ('since' in input.portion && input.portion.since) || '';
  if (pinned?.alike.includes(since)) return [[], []];
  const { version: read, tableId } = versionIn(since);
  const from = read === null ? null : successorOf(read, pinned?.successors);
  if (from === null) return [[], await storedRows(run, input.table, columns)];

  const to = pinned?.version ?? undefined;
  const then = await run.warehouse.rowsAt(input.table, from, to);
  if (!then || then.tableId !== tableId) throw stop(`whose version ${from}, which it read last, is no longer kept`);
  const now = to === undefined ? undefined : await run.warehouse.rowsAt(input.table, to, from);
  const sets = [then, now].map((each) => (each ? [{ rows: inColumns(each.rows, each.columns, columns) }] : []));
  return [sets[0] ?? [], sets[1] ?? []];
}
