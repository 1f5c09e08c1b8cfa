import { type Column, type Dialect, join, name, type Sql, sql, verbatim } from '../../sql/index.ts';
import { castTo } from '../casts/cast.ts';
import { columnTypeOf } from '../column-types.ts';
import { isTimestamp, sparkName, type Type, typesIn, withScalarTypes } from '../types.ts';
import { duck, typed, type Value } from '../value.ts';
import { athenaTarget, fitsAthena, MAX_ATHENA_CHARACTERS, NotForWarehouse } from './athena.ts';
import { columnsOf, isPerRow, type Plan } from './plan.ts';
import { reachOf } from './reach.ts';
import { DUCKDB, type Target, viewsReadBy, writePlan } from './write.ts';

/** A DuckDB query whose rows are staged for the warehouse. */
export interface Branch {
  columns: Column[];
  rows: Sql;
  /** Those that it reads. If there are none, its rows are made up, and it runs only once. */
  views: string[];
}

/** A query that needs many records at once, in three stages of which only the warehouse's sees them all. */
export interface SplitQuery {
  branches: Branch[];
  /** The warehouse's query, on each branch's staged rows. It has all the steps that need many records. */
  gather(branches: Sql[]): Sql;
  /** What it gives. The query's record number is among them, by its own name. */
  gathered: Column[];
  /** The DuckDB query that does the rest, on any part of the gathered rows. */
  finish(gathered: Sql): Sql;
}

/** What keeps a query from being split. */
export interface Obstacle {
  cause: string;
}

interface Request {
  plan: Plan;
  /** The query's result. */
  wanted: Value[];
  /** One of those, which the warehouse is to give itself. */
  record: Value;
  dialect: Dialect;
  fresh(): string;
}

/** The warehouse also takes the filters that follow its steps, as far as it can, so that fewer rows leave it. */
export function splitPlan(request: Request): SplitQuery | NotForWarehouse {
  const filters: Plan[] = [];
  let last = request.plan;
  while (isPerRow(last) && columnsOf(last.input).has(request.record.sql)) {
    if (last.kind === 'filter') filters.push(last);
    last = last.input;
  }

  function attempt(top: Plan): SplitQuery | NotForWarehouse {
    try {
      return splitAbove(top, request);
    } catch (error) {
      if (error instanceof NotForWarehouse) return error;
      throw error;
    }
  }
  for (const filter of filters) {
    const stages = attempt(filter);
    if (!(stages instanceof NotForWarehouse)) return stages;
  }
  return attempt(last);
}

function splitAbove(top: Plan, { plan, wanted, dialect, fresh }: Request): SplitQuery {
  let gathered: Value[] = [];
  const finishing = writePlan(plan, wanted, {
    ...DUCKDB,
    standIn(step, used) {
      if (step !== top) return undefined;
      gathered = usedColumns(top, used);
      return `SELECT ${retyped(gathered, dialect)} FROM gathered`;
    },
  });

  const branches: Branch[] = [];
  const standIn: Target['standIn'] = (step, used) => {
    if (reachOf(step) === 'many') return undefined;
    const columns = usedColumns(step, used);
    const rows = verbatim(writePlan(step, columns));
    branches.push({
      columns: staged(columns, dialect),
      rows,
      views: viewsReadBy(step, columns).map(({ view }) => view),
    });
    return `SELECT ${dialect.engine === 'duckdb' ? retyped(columns, dialect) : '*'} FROM branch_${branches.length - 1}`;
  };
  const target = dialect.engine === 'duckdb' ? DUCKDB : athenaTarget(fresh);
  const gathering = duck`SELECT ${gathered} FROM (${writePlan(top, gathered, { ...target, standIn })})`;
  if (dialect.engine === 'athena' && gathering.length > MAX_ATHENA_CHARACTERS)
    throw new NotForWarehouse('it is too long for Athena');

  return {
    branches,
    gather(tables) {
      const named = tables.map((table, n) => sql`${name(`branch_${n}`)} AS (SELECT * FROM ${table} AS staged)`);
      return sql`WITH ${join(named)} ${verbatim(gathering)}`;
    },
    gathered: staged(gathered, dialect),
    finish: (rows) => sql`WITH gathered AS (SELECT * FROM ${rows}) ${verbatim(finishing)}`,
  };
}

/** A file needs at least one column. */
function usedColumns(plan: Plan, used: Set<string>): Value[] {
  const columns = Array.from(columnsOf(plan), ([sql, type]) => ({ sql, type }));
  const chosen = columns.filter(({ sql }) => used.has(sql));
  return chosen.length > 0 ? chosen : columns.filter(({ type }) => type === 'bigint').slice(0, 1);
}

function staged(columns: Value[], { engine }: Dialect): Column[] {
  return columns.map(({ sql, type }) => {
    if (engine === 'athena' ? !fitsAthena(type) : typesIn(type).includes('interval'))
      throw new NotForWarehouse(`the warehouse cannot hold ${sparkName(type).slice(0, 200)}`);
    return { name: sql, type: columnTypeOf(type) };
  });
}

/** A file has fewer types than a query. Athena writes a year past 9999 as Java does, which DuckDB does not read. */
function retyped(columns: Value[], { engine }: Dialect): string {
  const asWritten = (scalar: Type) => (engine === 'athena' && isTimestamp(scalar) ? 'string' : scalar);
  const read = ({ sql, type }: Value) => castTo(typed(withScalarTypes(type, asWritten), sql), type);
  return columns.map((column) => duck`${read(column)} AS ${column}`).join(', ');
}
