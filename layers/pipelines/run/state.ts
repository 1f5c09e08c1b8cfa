import { awaitAll } from '../../base/concurrency.ts';
import { LateConfigurationError, PermanentError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggestion.ts';
import { countIn } from '../../core/ports/warehouse.ts';
import { Ledger } from '../../core/state/ledger.ts';
import { readCommitted } from '../../core/state/others-tables.ts';
import type { Versions } from '../../core/tables/table.ts';
import { fullName, type Table, tableLoadId } from '../../core/tables/table.ts';
import type { Earlier } from '../../core/workflow/checkpoints.ts';
import type { Platform } from '../../core/workflow/platform.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { OnceStep } from '../../core/workflow/step.ts';
import { type Column, sql } from '../../sql/index.ts';
import { Findings } from '../findings.ts';
import { outsideTablesOf, type PipelineSettings, type PipelineTable } from '../pipeline.ts';
import type { TableShape } from '../table-fields.ts';
import { asTable } from '../tables.ts';
import { chooseTables } from './choose-tables.ts';

export type PipelineRun = Run<PipelineSettings>;

/** What the ledger keeps of a flow. */
export interface FlowState {
  /** Of all that it was defined by. */
  checksum: string;
  /** By `positionKey`: how far it has read each input. */
  positions: Record<string, string>;
}

/** What the ledger keeps of a table. So a rollback takes back a table's rows and its flows' positions together. */
export interface TableState extends TableShape, Pick<PipelineTable, 'mode' | 'isStreaming'> {
  /** The run that last wrote it. */
  revision: string;
  flows: Record<string, FlowState>;
}

/** A table as it stood when the run began. */
export interface Pinned {
  /** Null if it has never had rows. */
  version: string | null;
  columns: Column[];
  rows: number;
  /** Names its contents, for a flow's position. `alike` are the positions of flows that name the same contents. */
  position: string;
  alike: string[];
  /** For another job's table: see `TableStates.rewritten`. */
  successors?: Versions;
}

/** Where a run starts from. Tables are given by their full names. */
export interface Start {
  /** Missing for a table that is written anew. */
  states: Record<string, TableState | undefined>;
  pinned: Record<string, Pinned | undefined>;
  /** See `TableStates.erasedBy`. */
  erasedBy: Record<string, string>;
  /** The tables that the run brings up to date, and those of them that it empties first. */
  chosen: string[];
  reset: string[];
}

export const START: Earlier<'once', Start> = { kind: 'once', name: 'read-state' };

/** A position in another job's table. */
export const versionIn = (position: string): { version: string | null; tableId?: string } => JSON.parse(position);

export const readState: OnceStep<PipelineSettings, Start> = {
  kind: 'once',
  name: START.name,
  async execute(run, platform) {
    const { pipeline } = run.settings;
    const entries = await run.history.lookUp(pipeline.tables.map(tableLoadId));
    const entryOf = (table: PipelineTable) => entries.get(tableLoadId(table));
    const stored = new Map(
      pipeline.tables.map((table) => [fullName(table), entryOf(table)?.memo as TableState | undefined]),
    );
    const stale = pipeline.tables.filter((table) => run.request.resync || entryOf(table)?.isStale).map(fullName);
    const { chosen, reset } = chooseTables(run.settings, stored, new Set(stale));
    const states = Object.fromEntries([...stored].filter(([name]) => !reset.includes(name)));

    const own = await awaitAll(pipeline.tables.map((table) => pinOwn(platform, table)));
    const unknown = pipeline.tables.find(
      (table, n) => own[n]?.rows && !stored.get(fullName(table)) && !reset.includes(fullName(table)),
    );
    if (unknown)
      throw new PermanentError(
        `The table ${fullName(unknown)} has rows that this pipeline did not write. To replace them, ` +
          'name it in --full-refresh.',
      );
    const pinned = Object.fromEntries(pipeline.tables.map((table, n) => [fullName(table), own[n]]));
    const { erasedBy = {} } = await new Ledger(platform.store, platform.open.scope).tableStates();
    return { states, chosen, reset, erasedBy, pinned: { ...pinned, ...(await pinOutside(run, platform, states)) } };
  },
};

async function pinOwn({ warehouse }: Platform, own: PipelineTable): Promise<Pinned | undefined> {
  const table = asTable(own);
  const [columns, version, size] = await Promise.all([
    warehouse.columnsOf(table),
    warehouse.version(table),
    warehouse.size(table),
  ]);
  if (!columns) return undefined;
  // An append is made once by the table's exact number of rows.
  const isKnown = size && (!size.isEstimate || own.mode !== 'append');
  const rows = isKnown ? size.rows : await countIn(warehouse, sql`SELECT * FROM ${warehouse.table(table)}`);
  return { version, columns, rows, position: '', alike: [] };
}

async function pinOutside(run: PipelineRun, platform: Platform, states: Start['states']) {
  const { pipeline } = run.settings;
  const flows = Object.values(states).flatMap((state) => Object.values(state?.flows ?? {}));
  const findings = new Findings();
  const pinned = await awaitAll(
    outsideTablesOf(pipeline).map(async ({ table, node }) => {
      const name = fullName(table);
      const positions = flows.flatMap((flow) => flow.positions[`outside ${name}`] ?? []);
      const found = await pinTable(platform, asTable(table), [...new Set(positions)]);
      const hint =
        suggestion(name, pipeline.tables.map(fullName)) ||
        (table.schema ? `. A table without a schema is default.${table.name}` : '');
      const why = 'The pipeline does not define it, no job has written it, and --table does not give it';
      if (!found) findings.refuse(node, `In ${node.dataset}: There is no table ${name}. ${why}${hint}`);
      return [name, found] as const;
    }),
  );
  findings.throwIfAny(LateConfigurationError);
  return Object.fromEntries(pinned);
}

async function pinTable(platform: Platform, table: Table, earlier: string[]): Promise<Pinned | undefined> {
  const { warehouse } = platform;
  const { version, contents: then, successors } = await readCommitted(platform, table);
  const columns = then?.columns ?? (await warehouse.columnsOf(table));
  if (!columns) return undefined;

  const position = JSON.stringify({ version, tableId: then?.tableId });
  const alike = [position];
  for (const other of earlier.filter((each) => each !== position && versionIn(each).tableId === then?.tableId))
    if ((await warehouse.isAt(table, versionIn(other).version)) && (await warehouse.isAt(table, version)))
      alike.push(other);
  return { version, columns, rows: (await warehouse.size(table))?.rows ?? 0, position, alike, successors };
}
