import { InputError } from '../../base/errors.ts';
import { groupedBy } from '../../base/groups.ts';
import { FilesOfRun, filesOfRunId, originOf } from '../../core/tables/origin.ts';
import { isOneOf } from '../../core/workflow/listed-texts.ts';
import type { Run } from '../../core/workflow/run.ts';
import { type Sql, sql } from '../../sql/index.ts';
import type { PathReadAgain } from './paths-read-again.ts';

/** The stored rows that one run loaded from a path which is now read again. */
export interface EarlierLoad {
  runId: string;
  /** The rows' `ORIGIN`, which is a former one if the file has been moved. For rows that have none, their group. */
  stored: string;
  hasOrigin: boolean;
  /** The path's present origin. */
  origin: string;
  isReplaced: boolean;
}

type Candidate = Omit<EarlierLoad, 'origin' | 'isReplaced'> & { path: PathReadAgain };

const MAX_LISTED = 20;

/**
 * Finds the earlier loads of these paths among stored rows, and decides which of them the run replaces. Rows without an
 * origin are told apart by their run and by `group`: see `filesOfRunId`.
 */
export async function findEarlierLoads(
  run: Run,
  paths: PathReadAgain[],
  rows: Sql,
  group = sql`''`,
): Promise<EarlierLoad[]> {
  if (paths.length === 0) return [];
  const present = new Map(paths.map((path) => [path.origin, path]));
  const former = new Map(
    paths.flatMap((path) => (path.formerOrigins ?? []).map((each) => [each.origin, { ...each, path }])),
  );
  function pathOf(origin: string, runId: string): PathReadAgain | undefined {
    const move = former.get(origin);
    // Another file may have taken the name since the move.
    return move && runId <= move.runId ? move.path : present.get(origin);
  }
  const wanted = paths
    .filter((path) => path.isReplaced || path.resynced || path.formerOrigins)
    .map(({ origin }) => origin);
  const isWanted = await isOneOf(run, sql`millrace_file`, 'paths_read_again', [...wanted, ...former.keys()]);
  const found = await run.warehouse.select(sql`
    SELECT DISTINCT run_id, millrace_file, coalesce(millrace_file, ${group}) AS stored
    FROM (${rows}) AS stored_rows
    WHERE millrace_file IS NULL OR ${isWanted}
    ORDER BY 1, 3`);

  const ledger = await run.history.lookUp(
    found.flatMap((row) => (row.millrace_file ? [] : filesOfRunId(`${row.run_id}`))),
  );
  const candidates = found.flatMap((row): Candidate[] => {
    const load = { runId: `${row.run_id}`, stored: `${row.stored}`, hasOrigin: row.millrace_file !== null };
    const files = FilesOfRun.optional().parse(ledger.get(filesOfRunId(load.runId))?.memo)?.[load.stored] ?? [];
    const origins = load.hasOrigin ? [load.stored] : files.map(originOf);
    const own = origins.map((origin) => pathOf(origin, load.runId));
    const isWhole = own.length === 1 || own.every((path) => path?.isReplaced || path?.resynced);
    if (isWhole) return own[0] ? [{ ...load, path: own[0] }] : [];
    if (own.some((path) => path?.isReplaced) && load.runId >= (run.request.since ?? ''))
      throw mixedLoad(load.runId, files);
    return [];
  });

  const loads: EarlierLoad[] = [];
  for (const own of groupedBy(candidates, ({ path }) => path.origin)) {
    refuseSeveralLoads(run, own);
    for (const { path, ...load } of own)
      loads.push({ ...load, origin: path.origin, isReplaced: await isReplaced(run, load.runId, path) });
  }
  return loads;
}

async function isReplaced(
  { request: { since = '' }, history }: Run,
  runId: string,
  path: PathReadAgain,
): Promise<boolean> {
  if (path.isSuperseded || (path.isReplaced && runId >= since)) return true;
  const inputs = path.resynced ? (await history.recordOf(runId))?.inputs : undefined;
  return inputs?.some(({ sha256 }) => sha256 === path.resynced) ?? false;
}

/**
 * A feed that uses one file name every day has many loads for that path, and the file now stands for only some of them.
 * So a path with several loads stops the run, unless `since` says where to begin.
 */
function refuseSeveralLoads({ request }: Run, loads: Candidate[]): void {
  const runIds = [...new Set(loads.map(({ runId }) => runId))].sort();
  const path = loads[0]?.path;
  if (!path?.isReplaced || path.isSuperseded || request.since || runIds.length === 1) return;
  const listed = runIds.length > MAX_LISTED ? [runIds[0], '…', ...runIds.slice(-MAX_LISTED)] : runIds;
  throw new InputError(
    `The rows of ${path.name} come from ${runIds.length} loads, as when a feed uses one file name every day: ` +
      `${listed.join(', ')}. Say from which of them on the rows are replaced (--since RUN).`,
  );
}

const mixedLoad = (runId: string, files: string[]) =>
  new InputError(
    `Run ${runId} did not store which file each row came from, so its rows can only be replaced together. ` +
      `Reprocess all of its files in one run: ${files.slice(0, MAX_LISTED).join(', ')}` +
      (files.length > MAX_LISTED ? `, and the others that "millrace runs ${runId}" lists.` : '.'),
  );

/** For the warehouse: whether a stored row is of one of the loads that are replaced. It may be null if it is not. */
export async function isOfReplacedLoad(run: Run, loads: EarlierLoad[], group = sql`''`): Promise<Sql> {
  const replaced = loads.filter((load) => load.isReplaced);
  const keys = replaced.map(({ runId, stored }) => `${runId} ${stored}`);
  const isListed = await isOneOf(run, sql`run_id || ' ' || coalesce(millrace_file, ${group})`, 'replaced_loads', keys);
  if (replaced.some(({ hasOrigin }) => !hasOrigin)) return sql`(${isListed})`;
  // With a condition on the bare column, the warehouse can pass over whole blocks of rows.
  const origins = [...new Set(replaced.map(({ stored }) => stored))];
  return sql`(${await isOneOf(run, sql`millrace_file`, 'replaced_paths', origins)} AND ${isListed})`;
}
