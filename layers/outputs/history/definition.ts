import type { Limit } from '../../core/workflow/guards.ts';
import type { JobSettings } from '../../intake/steps/job-input.ts';
import type { ColumnType, ScalarType } from '../../sql/index.ts';

/** The history leaves out a column that is only `logged`, and shows the `sequence` as its start and end. */
export type Role = 'key' | 'sequence' | 'tracked' | 'untracked' | 'logged';

export interface HistoryColumn<Type extends ColumnType = ColumnType> {
  /** In lower case. */
  name: string;
  type: Type;
  role: Role;
}

/** All that decides which history a log of events makes. It is stored beside the history. */
export interface HistoryDefinition<Type extends ColumnType = ColumnType> {
  scdType: 1 | 2;
  columns: HistoryColumn<Type>[];
  deleteCondition?: string;
  /** The log may hold truncates. */
  truncates?: boolean;
  /** The sources whose rows of one sequence are all that exist then. */
  snapshots?: string[];
  /** The further columns of `sequence_by`, which order the events that share its first. */
  tieBreakers?: string[];
  /** A null keeps the key's earlier value. */
  ignoresNulls?: boolean;
  /** Of two events of one source that tie, the later one wins. The log then has `EVENT_ORDER`, and keeps it. */
  lastWins?: boolean;
  /** Of two events with one key and sequence, that of the later source wins. */
  sources: string[];
}

/** A history that is read from files has no nested columns. */
export type FlatDefinition = HistoryDefinition<ScalarType>;
export type FlatColumn = HistoryColumn<ScalarType>;

/** The settings of a job that keeps a history. */
export interface HistorySettings extends JobSettings {
  table: string;
  definition: FlatDefinition;
  /** The table is remade from its event log, under this definition. */
  rebuild: boolean;
  /** Says which arriving events are truncates. */
  truncateCondition?: string;
  /** Of the keys that are current just before a snapshot. */
  maxDeleted?: Limit;
}

export function columnsIn<Type extends ColumnType>(
  { columns }: HistoryDefinition<Type>,
  ...roles: Role[]
): HistoryColumn<Type>[] {
  return columns.filter(({ role }) => roles.includes(role));
}

export function tieBreakersOf<Type extends ColumnType>({
  columns,
  tieBreakers = [],
}: HistoryDefinition<Type>): HistoryColumn<Type>[] {
  return tieBreakers.flatMap((wanted) => columns.filter(({ name }) => name === wanted));
}

export function sequenceOf<Type extends ColumnType>(definition: HistoryDefinition<Type>): HistoryColumn<Type> {
  const [sequence] = columnsIn(definition, 'sequence');
  if (!sequence) throw new TypeError('A definition has a sequence.');
  return sequence;
}

/** A type as a history's metadata spells it. */
export const dtypeOf = (type: ScalarType) =>
  type === 'text' ? 'STRING' : type === 'bigint' ? 'LONG' : type.toUpperCase();
