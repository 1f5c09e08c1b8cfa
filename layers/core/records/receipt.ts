import { groupedBy, sumOf } from '../../base/groups.ts';

/** How much of one kind an erasure has removed or blanked in one place: a table, a scope, a folder or a topic. */
export interface Erased {
  what:
    | ('rows' | 'blanked rows' | 'old files')
    | ('rejects' | 'run records' | 'staged files' | 'query results')
    | ('documents' | 'events' | 'tombstones');
  where: string;
  count: number;
}

/** Something that may still hold an erased subject, and that Millrace does not change. */
export interface OutOfReach {
  what: 'input' | 'possible input' | 'table' | 'consumers' | 'documents' | 'exports';
  name: string;
}

/** An erasure's share of a run's record. */
export interface Receipt {
  erased?: Erased[];
  outOfReach?: OutOfReach[];
  /** The ids that no row had, by their places among those given, from 1. */
  unmatched?: number[];
}

export function noteErased({ stats }: { stats: Receipt }, what: Erased['what'], where: string, count: number): void {
  stats.erased ??= [];
  stats.erased.push({ what, where, count });
}

export function noteOutOfReach({ stats }: { stats: Receipt }, what: OutOfReach['what'], name: string): void {
  stats.outOfReach ??= [];
  stats.outOfReach.push({ what, name });
}

/** For the steps of one run, or the runs of one erasure. */
export function sumOfReceipts(all: Receipt[]): Receipt {
  const [first, ...others] = all.flatMap(({ unmatched }) => (unmatched ? new Set(unmatched) : []));
  if (!first) return {};
  const places = groupedBy(
    all.flatMap(({ erased = [] }) => erased),
    ({ what, where }) => `${what} ${where}`,
  );
  const beyond = groupedBy(
    all.flatMap(({ outOfReach = [] }) => outOfReach),
    ({ what, name }) => `${what} ${name}`,
  );
  return {
    erased: places.flatMap((same) => (same[0] ? { ...same[0], count: sumOf(same, ({ count }) => count) } : [])),
    outOfReach: beyond.flatMap((same) => same.slice(0, 1)),
    unmatched: [...first].filter((ordinal) => others.every((other) => other.has(ordinal))),
  };
}
