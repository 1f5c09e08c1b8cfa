import { dirname, relative, sep } from 'node:path';
import { counted } from '../../../layers/base/plurals.ts';
import { type ShownRun, statusInWords } from '../../../layers/core/records/shown-run.ts';
import type { CheckResult } from '../../../layers/core/records/stats.ts';
import type { GraphNode, NodeAddress } from '../../../layers/core/workflow/graph.ts';
import { endedBadly, fromSettings, type KnownWorkflow } from '../run-summary.ts';

/** A node of a graph, with what is said about it. */
export interface Box extends Omit<GraphNode, 'reads'> {
  id: string;
  /** The ids of the boxes that it reads. */
  reads: string[];
  /** The names that its checks may give as their table. */
  checkedAs: string[];
  /** The sources whose files go into it, itself or through views. Missing unless the settings say so. */
  sources?: string[];
  /** The run that its status is from. */
  run?: ShownRun;
  status?: string;
  rows?: string;
  failedChecks?: CheckResult[];
}

/** The status of a pipeline's table when another has failed, as a run writes all its tables or none. */
const NOT_WRITTEN = 'not written';

export const idOfTable = (table: string) => `table ${table}`;

/** A path below the current folder is shown from there. */
const fromHere = (path: string) => (path.startsWith(process.cwd() + sep) ? relative('.', path) : path);

/** A job with one source gives it a name that says less than its folder does. */
const hasOwnName = (source: string | undefined) => !['events', 'records', undefined].includes(source);

/**
 * The boxes of what a run's settings fill, and of all that those read. `loaded` is the last run that has succeeded with
 * such settings: only a run knows its folders, and which sources each query needs.
 */
export function boxesOf(workflow: KnownWorkflow | undefined, run: ShownRun, loaded = run): Box[] {
  const boxes = new Map<string, Box>();
  function add({ kind, name, path }: NodeAddress): Box {
    const [first] = kind === 'source' && !hasOwnName(name) ? [...loaded.inputs, ...run.inputs] : [];
    const place = path ?? (first && dirname(first.file));
    const isShared = kind === 'table' || kind === 'topic' || place !== undefined;
    const id = `${kind} ${isShared ? '' : `${run.scope} `}${place ?? name}`;
    const checkedAs = path ? [] : [name];
    const box = boxes.get(id) ?? { id, kind, name: place === undefined ? name : fromHere(place), reads: [], checkedAs };
    boxes.set(id, box);
    return box;
  }

  const nodes = fromSettings(run, (settings) => workflow?.graph?.(settings)) ?? [];
  const names = new Set(nodes.map(({ name }) => name));
  const views = new Map(nodes.filter(({ kind }) => kind === 'view').map((view) => [view.name, view]));
  const namesFiles = nodes.some(({ reads }) => reads.some(({ path }) => path));
  function sourcesBehind(reads: NodeAddress[]): string[] {
    const behind = new Set(reads);
    for (const { kind, name } of behind)
      if (kind === 'view') for (const each of views.get(name)?.reads ?? []) behind.add(each);
    return [...behind].flatMap(({ kind, name }) => (kind === 'source' ? name : []));
  }
  for (const { reads, ...node } of nodes) {
    const needed = loaded.sources?.[node.name];
    const isRead = ({ kind, name, path }: NodeAddress) => kind !== 'source' || path || (needed?.includes(name) ?? true);
    const ids = [...new Set(reads.filter(isRead).map((address) => add(address).id))];
    // A check of curate's leaves out its table's schema.
    const short = node.name.replace(/.*\./, '');
    const checkedAs = [node.name, ...(names.has(short) ? [] : [short])];
    Object.assign(add(node), node, {
      reads: ids,
      run,
      checkedAs,
      sources: namesFiles ? sourcesBehind(reads) : undefined,
    });
  }
  return [...boxes.values()];
}

export const failedChecksOf = ({ checkedAs }: Box, run: ShownRun | undefined) =>
  run?.checks?.filter(({ table, failed }) => failed > 0 && checkedAs.includes(table)) ?? [];

/** Gives each box its status in a run. If the run's failure is the fault of some, only those have failed. */
export function statusesIn(run: ShownRun, boxes: Box[]): Map<Box, string | undefined> {
  const isAtFault = (box: Box) =>
    (box.run !== undefined && box.name === run.failure?.dataset) ||
    failedChecksOf(box, run).some(({ onFailure }) => onFailure === 'fail');
  const atFault = endedBadly(run) ? boxes.filter(isAtFault) : [];
  function statusOf(box: Box): string | undefined {
    if (atFault.includes(box)) return 'failed';
    if (!box.run || box.kind === 'view') return undefined;
    return atFault.length > 0 ? NOT_WRITTEN : statusInWords(run);
  }
  return new Map(boxes.map((box) => [box, statusOf(box)]));
}

export const checkInWords = ({ name, failed }: CheckResult) => `${name}: ${counted(failed, 'row')}`;

/** A box with those that it reads and those that it feeds. Their other links are left out. */
export function surroundingsOf(box: Box, all: Box[]): Box[] {
  return all.flatMap((other) => {
    if (other === box) return box;
    if (other.reads.includes(box.id)) return { ...other, reads: [box.id] };
    return box.reads.includes(other.id) ? { ...other, reads: [] } : [];
  });
}
