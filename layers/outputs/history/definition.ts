import type { JobSettings } from '../../intake/steps/job-input.ts';
import type { ScalarType } from '../../sql/index.ts';

/** The history leaves out a column that is only `logged`, and shows the `sequence` as its start and end. */
export type Role = 'key' | 'sequence' | 'tracked' | 'untracked' | 'logged';

export interface HistoryColumn {
  /** In lower case. */
  name: string;
  type: ScalarType;
  role: Role;
}

/** All that decides which history a log of events makes. It is stored beside the history. */
export interface HistoryDefinition {
  scdType: 1 | 2;
  columns: HistoryColumn[];
  deleteCondition?: string;
  /** The further columns of `sequence_by`, which order the events that share its first. */
  tieBreakers?: string[];
  /** A null keeps the key's earlier value. */
  ignoresNulls?: boolean;
  /** Of two events of one source that tie, the later one wins. The log then has `EVENT_ORDER`, and keeps it. */
  lastWins?: boolean;
  /** Of two events with one key and sequence, that of the later source wins. */
  sources: string[];
}

/** The settings of a job that keeps a history. */
export interface HistorySettings extends JobSettings {
  table: string;
  definition: HistoryDefinition;
  /** The table is remade from its event log, under this definition. */
  rebuild: boolean;
}

export function columnsIn({ columns }: HistoryDefinition, ...roles: Role[]): HistoryColumn[] {
  return columns.filter(({ role }) => roles.includes(role));
}

export function tieBreakersOf({ columns, tieBreakers = [] }: HistoryDefinition): HistoryColumn[] {
  return tieBreakers.flatMap((wanted) => columns.filter(({ name }) => name === wanted));
}

export function sequenceOf(definition: HistoryDefinition): HistoryColumn {
  const [sequence] = columnsIn(definition, 'sequence');
  if (!sequence) throw new TypeError('A definition has a sequence.');
  return sequence;
}

/** A type as a history's metadata spells it. */
export const dtypeOf = (type: ScalarType) =>
  type === 'text' ? 'STRING' : type === 'bigint' ? 'LONG' : type.toUpperCase();
